#include "problems/operators.hpp"

#include <numeric>
#include <stdexcept>

namespace crom {
namespace {

// The unknowns are of order one, and a user's term may compute in 32 bits.
constexpr double kNudge = 1e-4;

std::vector<int64_t> first_indices(int64_t count) {
  std::vector<int64_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

}  // namespace

Operators::Operators(int64_t count, int time_order, std::vector<int64_t> given, bool is_linear)
    : unknowns(count), order(time_order), prescribed(std::move(given)), linear(is_linear) {
  const auto outside = [&](int64_t i) { return i < 0 || i >= count; };
  if (count < 1 || order < 1 || order > 2 ||
      std::any_of(prescribed.begin(), prescribed.end(), outside)) {
    throw std::invalid_argument("the operators' sizes do not fit together");
  }
}

GalerkinOperators::GalerkinOperators(int time_order, GalerkinMatrices matrices, Callback inputs,
                                     Callback term, Callback values, int64_t misses)
    : Operators(matrices.reads.columns, time_order, first_indices(matrices.drive.columns),
                matrices.terms.columns == 0),
      matrices_(std::move(matrices)),
      inputs_(std::move(inputs)),
      term_(std::move(term)),
      values_(std::move(values)),
      jacobian_(matrices_.state),
      factors_(jacobian_.rows),
      input_values_(matrices_.inputs.columns),
      read_values_(matrices_.read_mean),
      term_values_(matrices_.terms.columns),
      fixed_values_(matrices_.drive.columns + misses),
      nudged_(read_values_),
      nudged_term_(term_values_) {
  const int64_t size = unknowns * order;
  for (int64_t length :
       {jacobian_.rows, jacobian_.columns, matrices_.inputs.rows, matrices_.drive.rows,
        matrices_.terms.rows, static_cast<int64_t>(matrices_.constant.size())}) {
    if (length != size || static_cast<int64_t>(read_values_.size()) != matrices_.reads.rows) {
      throw std::invalid_argument("the projected matrices do not fit together");
    }
  }
}

void GalerkinOperators::read(const double* y) {
  read_values_ = matrices_.read_mean;
  matrices_.reads.add_product(y, read_values_.data());
}

void GalerkinOperators::rate(double time, const double* y, const double* drive, double* out) {
  std::copy(matrices_.constant.begin(), matrices_.constant.end(), out);
  matrices_.state.add_product(y, out);
  matrices_.drive.add_product(drive, out);
  if (!input_values_.empty() && time != inputs_time_) inputs_(time, nullptr, input_values_.data());
  inputs_time_ = time;
  matrices_.inputs.add_product(input_values_.data(), out);
  if (linear) return;
  read(y);
  term_(time, read_values_.data(), term_values_.data());
  matrices_.terms.add_product(term_values_.data(), out);
}

void GalerkinOperators::prescribed_values(double time, double* out) {
  values_(time, nullptr, fixed_values_.data());
  std::copy_n(fixed_values_.begin(), prescribed.size(), out);
}

int64_t GalerkinOperators::signal_count() const {
  return static_cast<int64_t>(input_values_.size() + term_values_.size() + fixed_values_.size() -
                              prescribed.size());
}

void GalerkinOperators::signals(double time, double* out) {
  // With no prescribed unknown, the step itself has not asked for the boundary values.
  if (prescribed.empty() && !fixed_values_.empty()) values_(time, nullptr, fixed_values_.data());
  out = std::copy(input_values_.begin(), input_values_.end(), out);
  out = std::copy(term_values_.begin(), term_values_.end(), out);
  std::copy(fixed_values_.begin() + prescribed.size(), fixed_values_.end(), out);
}

void GalerkinOperators::solve(double h, double* x) {
  if (h != factored_for_) factors_.factorise(h, jacobian_);
  factored_for_ = h;
  factors_.solve(x);
}

void GalerkinOperators::linearise(double time, const double* y) {
  jacobian_.entries = matrices_.state.entries;
  factored_for_ = 0, inputs_time_ = NAN;
  if (!y || linear) return;
  read(y);
  term_(time, read_values_.data(), term_values_.data());
  for (int64_t j = 0; j < unknowns; ++j) {
    const double* mode = matrices_.reads.column(j);
    for (size_t i = 0; i < nudged_.size(); ++i) nudged_[i] = read_values_[i] + kNudge * mode[i];
    term_(time, nudged_.data(), nudged_term_.data());
    for (size_t i = 0; i < nudged_term_.size(); ++i) {
      nudged_term_[i] = (nudged_term_[i] - term_values_[i]) / kNudge;
    }
    matrices_.terms.add_product(nudged_term_.data(), jacobian_.column(j));
  }
}

}  // namespace crom
