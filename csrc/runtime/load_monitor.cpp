#include "runtime/load.hpp"

namespace crom {
namespace {

constexpr int kLongestInterval = 1 << 20;

std::shared_ptr<const MonitorPlan> load_plan(const Table& table, const DecoderShape& shape) {
  return table.shared<MonitorPlan>([&] {
    const Parameters none;
    if (table.has("touches")) table.integer("touches", 0, 1);  // for the verdict
    return std::make_shared<MonitorPlan>(
        MonitorPlan{table.read<double>("weights", {shape.points}).vector(),
                    load_dense(table, "cells", {kAny, shape.points}, none),
                    table.read<double>("spreads", {shape.components}).vector(),
                    table.integer("vector", 0, 1) == 1, table.integer("inertia", 0, 1) == 1,
                    table.integer("interval", 1, kLongestInterval), table.number("duration"),
                    table.number("way")});
  });
}

ErrorSketch load_sketch(const Table& table, const Start& start) {
  const auto matrix = [&](const char* name) {
    return load_dense(table, name, {kAny, kAny}, start.parameters);
  };
  // The full-order step's own error is part of the runs, so only the rest counts.
  const double shorter = table.number("dt", start.parameters) / start.dt;
  const Tensor<double> errors = table.read<double>("step_errors", {2});
  return {
      {matrix("state"), matrix("by_signal"), matrix("by_jump"), matrix("outputs"), matrix("direct"),
       table.number("theta"), errors[0] * (1 - shorter), errors[1] * (1 - shorter * shorter)},
      start.dt};
}

}  // namespace

std::unique_ptr<Monitor> load_monitor(const Table& table, const Start& start,
                                      const SampledSystem& system) {
  const auto field = load_decoder(table.part("probes"));
  if (field->shape.latent_dim != system.shape.latent_dim || field->shape.points < 1) {
    reject("probes", "does not fit the decoder");
  }
  std::optional<ProbedEquation> probed;
  if (table.has("equation")) {
    const double dt = table.number("dt", start.parameters);
    probed.emplace(load_equation(table.part("equation"), {start.parameters, dt}).equation, field,
                   load_neighbours(table, field->shape), dt, table.number("centre"));
  }
  std::optional<ErrorSketch> sketch;
  if (table.has("sketch")) sketch.emplace(load_sketch(table.part("sketch"), start));
  if (sketch && sketch->signal_count() != system.equation->signal_count()) {
    reject("sketch", "does not fit the equation");
  }
  return std::make_unique<Monitor>(load_plan(table, field->shape), field, std::move(probed),
                                   std::move(sketch));
}

Estimator load_estimator(const Table& table) {
  const auto s = table.read<double>("scale", {5});
  return {{s[0], s[1], s[2], s[3], s[4]},
          table.integer("is_rough", 0, 1) == 1,
          table.number("least"),
          table.number("duration"),
          table.number("faintest")};
}

}  // namespace crom
