#include "expressions/program.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "linalg/kernels.hpp"

namespace crom {
namespace {

constexpr int64_t kLongestProgram = 1 << 28;
constexpr double kErfSlope = 1.1283791670955126;  // 2 / sqrt(pi)

// Calls visit(value, slope) with an elementwise operation's two functions. The first takes a, b and
// c. The second takes those, the value y, and the arguments' derivatives.
template <class Visit>
void with_functions(Operation operation, Visit visit) {
#define CROM_OPERATION(name, value, slope)                                                  \
  case Operation::name:                                                                     \
    return visit(                                                                           \
        [](double a, [[maybe_unused]] double b, [[maybe_unused]] double c) -> double {      \
          return value;                                                                     \
        },                                                                                  \
        []([[maybe_unused]] double a, [[maybe_unused]] double b, [[maybe_unused]] double y, \
           [[maybe_unused]] double da, [[maybe_unused]] double db,                          \
           [[maybe_unused]] double dc) -> double { return slope; })
  switch (operation) {
    CROM_OPERATION(kCopy, a, da);
    CROM_OPERATION(kMultiply, a * b, da * b + a * db);
    CROM_OPERATION(kDivide, a / b, (da - y * db) / b);
    CROM_OPERATION(kPower, std::pow(a, b),
                   (da ? b * std::pow(a, b - 1) * da : 0) + (db ? y * std::log(a) * db : 0));
    CROM_OPERATION(kExp, std::exp(a), y * da);
    CROM_OPERATION(kExpm1, std::expm1(a), (y + 1) * da);
    CROM_OPERATION(kLog, std::log(a), da / a);
    CROM_OPERATION(kLog1p, std::log1p(a), da / (1 + a));
    CROM_OPERATION(kSqrt, std::sqrt(a), y ? da / (2 * y) : 0);
    CROM_OPERATION(kSin, std::sin(a), std::cos(a) * da);
    CROM_OPERATION(kCos, std::cos(a), -std::sin(a) * da);
    CROM_OPERATION(kTanh, std::tanh(a), (1 - y * y) * da);
    CROM_OPERATION(kArcsin, std::asin(a), da / std::sqrt(1 - a * a));
    CROM_OPERATION(kArctan2, std::atan2(a, b), (b * da - a * db) / (a * a + b * b));
    CROM_OPERATION(kErf, std::erf(a), kErfSlope * std::exp(-a * a) * da);
    CROM_OPERATION(kAbs, std::abs(a), a < 0 ? -da : da);
    CROM_OPERATION(kFloor, std::floor(a), 0);
    CROM_OPERATION(kLess, a < b, 0);
    CROM_OPERATION(kEqual, a == b, 0);
    CROM_OPERATION(kMaximum, a < b || b != b ? b : a, a < b ? db : da);
    CROM_OPERATION(kMinimum, b < a || b != b ? b : a, b < a ? db : da);
    CROM_OPERATION(kWhere, a ? b : c, a ? db : dc);
    default:
      return;
  }
#undef CROM_OPERATION
}

struct Interpolated {
  double value, slope;
};

// Level beyond the table's ends, as in NumPy.
Interpolated interpolated(const double* table, int32_t count, double x) {
  const double* const values = table + count;
  const int64_t after = std::upper_bound(table, values, x) - table;
  if (x != x) return {x, x};
  if (after == 0 || after == count) return {values[after ? count - 1 : 0], 0};
  const double slope = (values[after] - values[after - 1]) / (table[after] - table[after - 1]);
  return {values[after - 1] + slope * (x - table[after - 1]), slope};
}

// out += a[i] b[j], for all i <= j.
void add_pairs(const double* a, const double* b, int32_t count, double* out) {
  for (int32_t i = 0; i < count; out += count - i, ++i) {
    for (int32_t j = i; j < count; ++j) out[j - i] += a[i] * b[j];
  }
}

}  // namespace

Program::Program(std::vector<Instruction> instructions, std::vector<double> numbers,
                 std::vector<int32_t> indices, int64_t input_count, int64_t output_count,
                 int64_t length)
    : inputs(input_count),
      outputs(output_count),
      size(length),
      instructions_(std::move(instructions)),
      numbers_(std::move(numbers)),
      indices_(std::move(indices)) {
  const auto valid = [&](const Instruction& own) { return is_valid(own); };
  if (inputs < 1 || outputs < 0 || size < inputs + outputs || size > kLongestProgram ||
      !std::all_of(instructions_.begin(), instructions_.end(), valid)) {
    throw std::invalid_argument("an expression reaches outside its arrays");
  }
}

bool Program::is_valid(const Instruction& own) const {
  const auto within = [](int64_t first, int64_t count, size_t length) {
    return first >= 0 && count >= 0 && first + count <= static_cast<int64_t>(length);
  };
  const auto reads = [&](int64_t first, int64_t count) { return within(first, count, own.target); };
  const int64_t count = own.count, width = own.b;
  if (own.target < inputs || count < 0) return false;
  switch (own.operation) {
    case Operation::kDense:
      return within(own.target, count, size) && reads(own.a, width) && reads(own.c, 1) &&
             within(own.numbers, count * width, numbers_.size());
    case Operation::kSparse: {
      if (!reads(own.a, width) || !reads(own.c, 1) ||
          !within(own.numbers, count, numbers_.size()) ||
          !within(own.indices, 2 * count, indices_.size())) {
        return false;
      }
      const int32_t *const rows = indices_.data() + own.indices, *const columns = rows + count;
      return std::all_of(rows, columns,
                         [&](int32_t i) { return within(i, own.target + 1LL, size); }) &&
             std::all_of(columns, columns + count, [&](int32_t j) { return within(j, 1, width); });
    }
    case Operation::kPairs:
      return reads(own.a, width) && within(own.target, width * (width + 1) / 2, size);
    case Operation::kInterp:
      return within(own.target, count, size) && reads(own.a, count) && width > 0 &&
             within(own.numbers, 2 * width, numbers_.size());
    default:
      return own.operation >= Operation::kCopy && own.operation < Operation::kOperations &&
             within(own.target, count, size) && reads(own.a, count) && reads(own.b, count) &&
             reads(own.c, count);
  }
}

void Program::add_product(const Instruction& own, double factor, const double* from,
                          double* to) const {
  const double* const entries = numbers_.data() + own.numbers;
  if (own.operation == Operation::kDense) {
    return matrix_kernels().add_product(entries, own.count, own.b, factor, from, to);
  }
  const int32_t *const rows = indices_.data() + own.indices, *const columns = rows + own.count;
  for (int32_t e = 0; e < own.count;) {
    const int32_t row = rows[e];
    double sum = 0;
    for (; e < own.count && rows[e] == row; ++e) sum += entries[e] * from[columns[e]];
    to[row] += factor * sum;
  }
}

const double* Program::evaluate(double* x) const {
  std::fill(x + inputs, x + size, 0.0);
  for (const Instruction& own : instructions_) {
    double* const y = x + own.target;
    const double* const a = x + own.a;
    if (own.operation <= Operation::kSparse) {
      add_product(own, x[own.c], a, y);
    } else if (own.operation == Operation::kPairs) {
      add_pairs(a, a, own.b, y);
    } else if (own.operation == Operation::kInterp) {
      const double* const table = numbers_.data() + own.numbers;
      for (int32_t i = 0; i < own.count; ++i) y[i] = interpolated(table, own.b, a[i]).value;
    } else {
      with_functions(own.operation, [&](auto value, auto) {
        const double *const b = x + own.b, *const c = x + own.c;
        for (int32_t i = 0; i < own.count; ++i) y[i] = value(a[i], b[i], c[i]);
      });
    }
  }
  return x + size - outputs;
}

const double* Program::differentiate(const double* x, double* dx) const {
  std::fill(dx + inputs, dx + size, 0.0);
  for (const Instruction& own : instructions_) {
    double* const dy = dx + own.target;
    const double *const a = x + own.a, *const da = dx + own.a;
    if (own.operation <= Operation::kSparse) {
      add_product(own, x[own.c], da, dy);
      if (dx[own.c]) add_product(own, dx[own.c], a, dy);
    } else if (own.operation == Operation::kPairs) {
      add_pairs(da, a, own.b, dy), add_pairs(a, da, own.b, dy);
    } else if (own.operation == Operation::kInterp) {
      const double* const table = numbers_.data() + own.numbers;
      for (int32_t i = 0; i < own.count; ++i)
        dy[i] = interpolated(table, own.b, a[i]).slope * da[i];
    } else {
      with_functions(own.operation, [&](auto, auto slope) {
        const double *const y = x + own.target, *const b = x + own.b;
        for (int32_t i = 0; i < own.count; ++i) {
          dy[i] = slope(a[i], b[i], y[i], da[i], dx[own.b + i], dx[own.c + i]);
        }
      });
    }
  }
  return dx + size - outputs;
}

}  // namespace crom
