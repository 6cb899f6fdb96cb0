// What an exported model advances: a reduced form, or an interpolation between runs.
#pragma once

#include "runtime/load.hpp"

namespace crom {

struct Verdict {
  double estimate;  // NaN if there is none
  bool is_doubted;  // whatever the estimate
};

// `values` are the parameters, and then the inputs. Only `configure` allocates.
class Run {
 public:
  virtual ~Run() = default;

  // For new parameters. Throws std::invalid_argument, and changes nothing, if they will not do.
  virtual void configure(const double* /*values*/) {}
  // These two return false if they fail.
  virtual bool restart(const double* values) = 0;
  virtual bool step(const double* values) = 0;

  virtual int64_t latent_dim() const = 0;
  virtual const double* q() const = 0;
  // Its own, at these latents. Null if it has none.
  virtual const double* outputs(const double* /*values*/, double /*time*/, const double* /*q*/) {
    return nullptr;
  }
  virtual int64_t output_count() const { return 0; }
  virtual Verdict verdict() const = 0;

  virtual size_t state_size() const = 0;
  virtual void save(double* state) const = 0;
  virtual void restore(const double* state) = 0;
};

// Both borrow their table.
std::unique_ptr<Run> stepped_run(const Table& table, std::vector<std::string> parameters,
                                 int64_t inputs, double dt, const double* values);
std::unique_ptr<Run> interpolated_run(const Table& table, int64_t parameters);

}  // namespace crom
