#include <cstring>

#include "runtime/load.hpp"

namespace crom {
namespace {

constexpr int kMostUnknowns = 4096, kMostScalars = 1 << 16, kMostSlopes = 1 << 28;

template <class Row>
std::vector<Row> load_rows(const Table& table, const char* name) {
  const Tensor<int32_t> numbers = table.read<int32_t>(name, {kAny, sizeof(Row) / sizeof(int32_t)});
  std::vector<Row> rows(numbers.shape[0]);
  if (!rows.empty()) std::memcpy(rows.data(), numbers.data(), rows.size() * sizeof(Row));
  return rows;
}

// "terms" is (K, columns, rows), and "coefficients" (K).
AffineTerms load_terms(const Table& table, int64_t rows, int64_t columns, int64_t known) {
  std::vector<int32_t> coefficients = table.read<int32_t>("coefficients", {kAny}).vector();
  const auto count = static_cast<int64_t>(coefficients.size());
  for (int32_t number : coefficients) {
    if (number < 0 || number >= known) reject("coefficients", "names one that does not exist");
  }
  return {rows, columns, std::move(coefficients),
          table.read<double>("terms", {count, columns, rows}).vector()};
}

void require_within(const TracedForm& form) {
  const auto within = [](int64_t first, int64_t count, int64_t size) {
    return first >= 0 && count >= 0 && first + count <= size;
  };
  for (const FieldBlock& block : form.blocks) {
    if (!within(block.first, block.count, form.latents) || block.components < 0 ||
        !within(block.first_error, block.error_count, form.errors) ||
        !within(block.first_moment, block.components + 1LL, form.moments.rows)) {
      reject("blocks", "reach outside the modes");
    }
  }
}

}  // namespace

Program load_program(const Table& table, int64_t inputs, int64_t outputs) {
  return {load_rows<Instruction>(table, "instructions"),
          table.read<double>("numbers", {kAny}).vector(),
          table.read<int32_t>("indices", {kAny}).vector(),
          inputs,
          outputs,
          table.integer("size", 1, INT32_MAX)};
}

std::shared_ptr<const TracedForm> load_traced_form(const Table& table) {
  return table.shared<TracedForm>([&] {
    const auto count = [&](const char* name, int least, int most) -> int64_t {
      return table.integer(name, least, most);
    };
    const int64_t n = count("unknowns", 1, kMostUnknowns),
                  r = count("latents", 1, static_cast<int>(n));
    const int64_t m = count("errors", 0, kMostUnknowns),
                  k = count("coefficient_count", 1, kMostScalars);
    const int64_t p = count("parameter_count", 0, kMostScalars),
                  i = count("input_count", 0, kMostScalars);
    const int64_t d = count("drifts", 0, static_cast<int>(n));
    if (d && (d < n || !m)) reject("drifts", "must be all unknowns of a form with errors, or none");
    auto form = std::make_shared<TracedForm>(TracedForm{
        n,
        r,
        m,
        d,
        p,
        i,
        load_program(table.part("coefficients"), p + i + 3, k),
        load_program(table.part("nonlinear"), k + n, n + m),
        load_program(table.part("outputs"), k + n, count("output_count", 0, kMostScalars)),
        load_program(table.part("start"), k, n + m),
        load_terms(table.part("mass"), n + m, n, k),
        load_terms(table.part("linear"), n + m, n, k),
        load_terms(table.part("source"), n + m, 1, k),
        load_terms(table.part("error_mass"), d + m, d + m, k),
        load_terms(table.part("error_linear"), d + m, d + m, k),
        table.read<int32_t>("algebraic", {n + m}).vector(),
        static_cast<TracedForm::Scheme>(count("scheme", 0, 5)),
        table.number("theta"),
        table.number("error_theta"),
        table.number("full_dt"),
        table.number("tolerance"),
        load_rows<FieldBlock>(table, "blocks"),
        load_dense(table, "moments", {kAny, r + 1}, {})});
    require_within(*form);
    if (form->nonlinear.size * n > kMostSlopes) reject("nonlinear", "is too long");
    if (!(form->tolerance > 0)) reject("tolerance", "must be positive");
    return form;
  });
}

LoadedEquation load_traced(const Table& table, const Start& start) {
  const auto form = load_traced_form(table);
  const auto values = table.read<double>("parameters", {form->parameters}, start.parameters);
  return {std::make_shared<TracedEquation>(form, start.dt, values.data())};
}

}  // namespace crom
