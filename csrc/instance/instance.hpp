#pragma once

#include "instance/run.hpp"

namespace crom {

// One run of an exported model. Its variables are the parameters, the inputs and the outputs, in
// that order. A call that fails throws std::exception.
class Instance {
 public:
  explicit Instance(const std::string& path);

  const std::vector<std::string>& names() const { return names_; }
  const std::string& token() const { return token_; }
  int64_t parameter_count() const { return parameters_; }
  int64_t value_count() const { return static_cast<int64_t>(values_.size()); }
  int64_t field_size() const { return decoder_ ? decoder_->shape.rows() : 0; }
  double dt() const { return dt_; }
  double time() const { return steps_ * dt_ + into_; }

  // Goes back to the time 0, and to the variables' start values.
  void reset();
  void set(int64_t variable, double value);
  double get(int64_t variable);
  // By any duration. A step takes each input's mean. Between two steps, the latents lie on the line
  // to where the step would end.
  void advance(double duration);
  const double* outputs();
  // NaN if there is none.
  double estimate();
  bool is_trusted();
  void decode(float* field);

  size_t state_size() const {
    return kScalars + 2 * values_.size() + between_.size() + run_->state_size();
  }
  void save(double* state);
  void restore(const double* state);

 private:
  static constexpr size_t kScalars = 3;

  void begin();
  const double* q();
  void step(const double* values);
  const double* means(double rest);
  void look_ahead();
  bool is_outside(const double* values, int64_t count) const;

  const std::shared_ptr<const Table> table_;
  const std::vector<std::string> names_;
  std::string token_;
  const int64_t parameters_;
  const Tensor<double> starts_, lowest_, highest_;
  const double dt_, trusted_error_;
  const bool is_steady_, is_tunable_, is_checked_;
  std::shared_ptr<const RestrictedDecoder> decoder_, readout_;

  std::vector<double> values_;
  const std::unique_ptr<Run> run_;
  bool is_begun_ = false, has_outputs_ = false, is_checked_for_range_ = false;

  // The time is so many whole steps, and so far `into_` the next. `sums_` integrates the inputs
  // there.
  double steps_ = 0, into_ = 0;
  bool has_left_range_ = false;
  std::vector<double> sums_, between_;
  std::vector<double> means_, outputs_, kept_;
  std::vector<float> readings_;
};

}  // namespace crom
