#include <cmath>
#include <limits>
#include <numeric>

#include "runtime/load.hpp"
#include "steppers/runge_kutta.hpp"
#include "steppers/theta.hpp"

namespace crom {
namespace {

// An explicit step is stable while frequency · dt < 2. The frequency was measured in a few states.
constexpr double kSampledPhase = 1.6;
constexpr int kMostSampledSubsteps = 1000;

class NoPoints final : public RestrictedDecoder {
 public:
  explicit NoPoints(const DecoderShape& like)
      : RestrictedDecoder({0, like.space_dim, like.latent_dim, like.components}) {}
  void evaluate(const double*, const FieldOutputs&) const override {}
};

// They add up to 1.
std::vector<double> load_weights(const Table& form, int64_t samples) {
  if (samples < 1) reject("samples", "has no points");
  std::vector<double> weights(samples, 1.0);
  if (form.has("weights")) weights = form.read<double>("weights", {samples}).vector();
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  if (*std::min_element(weights.begin(), weights.end()) < 0 || !std::isnormal(total)) {
    reject("weights", "must not be negative, nor all zero");
  }
  for (double& weight : weights) weight /= total;
  return weights;
}

std::shared_ptr<const FixedJacobian> load_jacobian(const Table& form,
                                                   const RestrictedDecoder& decoder,
                                                   const double* weights, bool weak_form) {
  if (!decoder.is_linear()) return nullptr;
  // Where the decoder alone decides it, all forms that hold that decoder share it.
  const Table& owner = form.has("weights") || weak_form ? form : form.part("samples");
  return owner.shared<FixedJacobian>(
      [&] { return std::make_shared<FixedJacobian>(decoder, weights, weak_form); });
}

// The substeps that the solver takes around its equation.
int outer_substeps(const Table& form, const Start& start) {
  if (form.has("substeps")) return form.integer("substeps", 1, kMostSampledSubsteps);
  if (!form.has("frequency_squared")) return 1;
  const double square = std::max(form.number("frequency_squared", start.parameters), 0.0);
  return std::min(whole_substeps(start.dt * std::sqrt(square) / kSampledPhase),
                  kMostSampledSubsteps);
}

void load_region(const Table& form, ReducedSolver& solver) {
  if (!form.has("region")) return;
  const Table& table = form.part("region");
  const int r = solver.system().shape.latent_dim;
  const auto region = table.shared<LatentRegion>([&] {
    const Tensor<double> latents = table.read<double>("latents", {kAny, r});
    return std::make_shared<LatentRegion>(latents.data(), latents.shape[0], r);
  });
  solver.set_region(region, form.has("largest_distance") ? form.number("largest_distance")
                                                         : std::numeric_limits<double>::infinity());
}

}  // namespace

int whole_substeps(double wanted) {
  return wanted > 1 ? static_cast<int>(std::min<double>(std::ceil(wanted), kMostSubsteps)) : 1;
}

std::shared_ptr<const RestrictedDecoder> load_neighbours(const Table& table,
                                                         const DecoderShape& like) {
  if (table.has("neighbours")) return load_decoder(table.part("neighbours"));
  return std::make_shared<NoPoints>(like);
}

std::shared_ptr<const Stepper> load_stepper(const Table& table) {
  if (const auto* callback = table.callback<StepperCallback>("integrator")) return *callback;
  return table.shared<Stepper>([&]() -> std::shared_ptr<const Stepper> {
    if (table.has("theta")) return std::make_shared<ThetaMethod>(table.number("theta"));
    return std::make_shared<RungeKutta>(table.read<double>("offsets", {kAny}).vector(),
                                        table.read<double>("weights", {kAny}).vector());
  });
}

LoadedSolver load_solver(const Table& form, const Start& start) {
  if (!(start.dt > 0 && std::isfinite(start.dt))) reject("dt", "must be positive");
  if (form.part("equation").has("particles")) reject("particles", "have no reduced step");
  const int outer = outer_substeps(form, start);
  const auto [equation, inner] =
      load_equation(form.part("equation"), {start.parameters, start.dt / outer});
  const auto samples = load_decoder(form.part("samples"));
  if (equation->steps_itself() &&
      !(samples->is_linear() && samples->shape.latent_dim == equation->extent.samples)) {
    reject("samples", "must be the latents themselves");
  }
  const auto neighbours = load_neighbours(form, samples->shape);
  std::vector<double> weights = load_weights(form, samples->shape.points);
  const auto fixed = load_jacobian(form, *samples, weights.data(), equation->needs.weak_form);
  auto solver = std::make_unique<ReducedSolver>(
      std::make_unique<SampledSystem>(equation, samples, neighbours, start.dt, std::move(weights),
                                      fixed),
      load_stepper(form.part("scheme")), form.integer("least_squares", 0, 1));
  solver->set_substeps(outer);
  load_region(form, *solver);
  if (form.has("monitor")) {
    solver->set_monitor(load_monitor(form.part("monitor"), start, solver->system()));
  }
  return {std::move(solver), outer * inner};
}

}  // namespace crom
