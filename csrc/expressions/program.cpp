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

// out = a[i] a[j], for all i <= j.
void write_pairs(const double* a, int32_t count, double* out) {
  for (int32_t i = 0; i < count; out += count - i, ++i) {
    for (int32_t j = i; j < count; ++j) out[j - i] = a[i] * a[j];
  }
}

void add_row(double factor, const double* row, int64_t width, double* out) {
  for (int64_t j = 0; j < width; ++j) out[j] += factor * row[j];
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
  const auto valid = [&](const Instruction& op) { return is_valid(op); };
  if (inputs < 1 || outputs < 0 || size < inputs + outputs || size > kLongestProgram ||
      !std::all_of(instructions_.begin(), instructions_.end(), valid)) {
    throw std::invalid_argument("an expression reaches outside its arrays");
  }
}

bool Program::is_valid(const Instruction& op) const {
  const auto within = [](int64_t first, int64_t count, size_t length) {
    return first >= 0 && count >= 0 && first + count <= static_cast<int64_t>(length);
  };
  const auto reads = [&](int64_t first, int64_t count) { return within(first, count, op.target); };
  const int64_t count = op.count, width = op.b;
  if (op.target < inputs || count < 0) return false;
  switch (op.operation) {
    case Operation::kDense:
    case Operation::kRadial:
      return within(op.target, count, size) && reads(op.a, width) && reads(op.c, 1) &&
             within(op.numbers, count * width, numbers_.size());
    case Operation::kSparse: {
      if (!reads(op.a, width) || !reads(op.c, 1) || !within(op.numbers, count, numbers_.size()) ||
          !within(op.indices, 2 * count, indices_.size())) {
        return false;
      }
      const int32_t *const rows = indices_.data() + op.indices, *const columns = rows + count;
      return std::all_of(rows, columns,
                         [&](int32_t i) { return within(i, op.target + 1LL, size); }) &&
             std::all_of(columns, columns + count, [&](int32_t j) { return within(j, 1, width); });
    }
    case Operation::kPairs:
      return reads(op.a, width) && within(op.target, width * (width + 1) / 2, size);
    case Operation::kInterp:
      return within(op.target, count, size) && reads(op.a, count) && width > 0 &&
             within(op.numbers, 2 * width, numbers_.size());
    default:
      return op.operation >= Operation::kCopy && op.operation < Operation::kOperations &&
             within(op.target, count, size) && reads(op.a, count) && reads(op.b, count) &&
             reads(op.c, count);
  }
}

void Program::add_product(const Instruction& op, double factor, const double* from,
                          double* to) const {
  const double* const entries = numbers_.data() + op.numbers;
  if (op.operation == Operation::kDense) {
    return matrix_kernels().add_product(entries, op.count, op.b, factor, from, to);
  }
  const int32_t *const rows = indices_.data() + op.indices, *const columns = rows + op.count;
  for (int32_t e = 0; e < op.count;) {
    const int32_t row = rows[e];
    double sum = 0;
    for (; e < op.count && rows[e] == row; ++e) sum += entries[e] * from[columns[e]];
    to[row] += factor * sum;
  }
}

const double* Program::evaluate(double* x) const {
  std::fill(x + inputs, x + size, 0.0);
  for (const Instruction& op : instructions_) {
    double* const y = x + op.target;
    const double* const a = x + op.a;
    if (op.operation <= Operation::kSparse) {
      add_product(op, x[op.c], a, y);
    } else if (op.operation == Operation::kPairs) {
      write_pairs(a, op.b, y);
    } else if (op.operation == Operation::kRadial) {
      matrix_kernels().cubed_distances(numbers_.data() + op.numbers, op.count, op.b, a, y);
    } else if (op.operation == Operation::kInterp) {
      const double* const table = numbers_.data() + op.numbers;
      for (int32_t i = 0; i < op.count; ++i) y[i] = interpolated(table, op.b, a[i]).value;
    } else {
      with_functions(op.operation, [&](auto value, auto) {
        const double *const b = x + op.b, *const c = x + op.c;
        for (int32_t i = 0; i < op.count; ++i) y[i] = value(a[i], b[i], c[i]);
      });
    }
  }
  return x + size - outputs;
}

// Of a matrix product, for the targets before `end`.
void Program::add_slopes(const Instruction& op, const double* x, int64_t unknowns, int64_t end,
                         double* work) const {
  const int64_t w = width(unknowns), first = inputs - unknowns;
  const double *const entries = numbers_.data() + op.numbers, *const from = work + op.a * w;
  double *const to = work + op.target * w, factor = x[op.c];
  if (op.a + op.b <= first) return;
  if (op.operation == Operation::kSparse) {
    const int32_t *const rows = indices_.data() + op.indices, *const columns = rows + op.count;
    for (int32_t e = 0; e < op.count; ++e)
      add_row(factor * entries[e], from + columns[e] * w, w, to + rows[e] * w);
  } else if (op.a >= first && op.a + op.b <= inputs) {
    for (int64_t i = 0; i < op.count; ++i) {
      for (int64_t j = 0; j < op.b; ++j)
        to[i * w + op.a - first + j] += factor * entries[j * op.count + i];
    }
  } else {
    const int64_t count = std::min<int64_t>(op.count, end - op.target);
    matrix_kernels().add_matrix_product(from, w, op.b, entries, count, op.count, factor, to);
  }
}

const double* Program::differentiate(const double* x, int64_t unknowns, int64_t wanted,
                                     double* work) const {
  const int64_t w = width(unknowns);
  const auto row = [&](int64_t i) { return work + i * w; };
  std::fill(work, row(size), 0.0);
  for (int64_t j = 0; j < unknowns; ++j) row(inputs - unknowns + j)[j] = 1;
  for (const Instruction& op : instructions_) {
    const double* const a = x + op.a;
    if (op.operation <= Operation::kSparse) {
      add_slopes(op, x, unknowns, size - outputs + wanted, work);
    } else if (op.operation == Operation::kPairs) {
      for (int64_t i = 0, target = op.target; i < op.b; ++i) {
        for (int64_t j = i; j < op.b; ++j, ++target) {
          add_row(a[j], row(op.a + i), w, row(target)),
              add_row(a[i], row(op.a + j), w, row(target));
        }
      }
    } else if (op.operation == Operation::kRadial) {
      const double* const centres = numbers_.data() + op.numbers;
      for (int64_t i = 0; i < op.count; ++i) {
        const double thrice = 3 * std::cbrt(x[op.target + i]);
        for (int64_t j = 0; j < op.b; ++j) {
          const double offset = a[j] - centres[j * op.count + i];
          add_row(thrice * offset, row(op.a + j), w, row(op.target + i));
        }
      }
    } else if (op.operation == Operation::kInterp) {
      for (int32_t i = 0; i < op.count; ++i) {
        const double slope = interpolated(numbers_.data() + op.numbers, op.b, a[i]).slope;
        add_row(slope, row(op.a + i), w, row(op.target + i));
      }
    } else {
      with_functions(op.operation, [&](auto, auto slope) {
        const int32_t sources[] = {op.a, op.b, op.c};
        for (int32_t i = 0; i < op.count; ++i) {
          for (int k = 0; k < 3; ++k) {
            const double partial =
                slope(a[i], x[op.b + i], x[op.target + i], k == 0, k == 1, k == 2);
            // An argument that does not vary may have no slope, as the exponent of a negative base.
            if (partial && std::isfinite(partial))
              add_row(partial, row(sources[k] + i), w, row(op.target + i));
          }
        }
      });
    }
  }
  return row(size - outputs);
}

}  // namespace crom
