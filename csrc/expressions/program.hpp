// A list of operations on one array of numbers: what a traced NumPy function becomes.
#pragma once

#include <cstdint>
#include <vector>

namespace crom {

// The order is that of a model file, so new ones go last.
enum class Operation : int32_t {
  kDense,   // target += x[c] · matrix (count, b) · x[a ...], with the matrix by columns
  kSparse,  // the same from `count` entries, whose rows and then columns are in the indices
  kPairs,   // target = x[a + i] x[a + j], for all i <= j < b
  kInterp,  // in a table of b abscissae, and then b values
  kCopy,
  kMultiply,
  kDivide,
  kPower,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kSqrt,
  kSin,
  kCos,
  kTanh,
  kArcsin,
  kArctan2,
  kErf,
  kAbs,
  kFloor,
  kLess,
  kEqual,
  kMaximum,
  kMinimum,
  kWhere,
  kRadial,  // target = |x[a ...] - centre|³, for centres (count, b) by columns
  kOperations
};

// An elementwise one reads `count` numbers from each of a, b and c.
struct Instruction {
  Operation operation;
  int32_t target, count, a, b, c;
  int32_t numbers, indices;  // where its own begin
};

// The array starts with the inputs, and ends with the outputs.
class Program {
 public:
  // Throws std::invalid_argument unless every instruction stays within the arrays.
  Program(std::vector<Instruction> instructions, std::vector<double> numbers,
          std::vector<int32_t> indices, int64_t input_count, int64_t output_count, int64_t length);

  bool empty() const { return instructions_.empty(); }
  // `x` holds the inputs. Returns the outputs within it.
  const double* evaluate(double* x) const;
  // The exact derivatives of the first so many outputs by the last `unknowns` inputs, where `x` has
  // been evaluated. `work` has a row of width(unknowns) for each number of x, and the result too.
  const double* differentiate(const double* x, int64_t unknowns, int64_t wanted,
                              double* work) const;
  static int64_t width(int64_t unknowns) { return (unknowns + 3) / 4 * 4; }

  const int64_t inputs, outputs, size;

 private:
  bool is_valid(const Instruction& op) const;
  void add_product(const Instruction& op, double factor, const double* from, double* to) const;
  void add_slopes(const Instruction& op, const double* x, int64_t unknowns, int64_t end,
                  double* work) const;

  const std::vector<Instruction> instructions_;
  const std::vector<double> numbers_;
  const std::vector<int32_t> indices_;
};

}  // namespace crom
