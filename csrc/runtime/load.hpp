// The runtime: solvers from tables. crom_fast/io/model_file.py lists each table's entries.
#pragma once

#include "decoders/network.hpp"
#include "fem/cubature.hpp"
#include "problems/loads.hpp"
#include "problems/motion.hpp"
#include "problems/operators.hpp"
#include "problems/poses.hpp"
#include "problems/pressure.hpp"
#include "problems/projected_flow.hpp"
#include "problems/surface.hpp"
#include "runtime/table.hpp"
#include "steppers/reduced.hpp"
#include "steppers/traced.hpp"

namespace crom {

// A step is never divided further, whatever its table asks.
constexpr int kMostSubsteps = 100'000;

// A contact's spring, over the mesh's highest frequency. Softer ones let points sink in, and
// stiffer ones lock the modes.
constexpr double kContactSpring = 5;

// The types of a table's callbacks.
using DecoderCallback = std::shared_ptr<RestrictedDecoder>;
using EquationCallback = std::shared_ptr<Equation>;
using StepperCallback = std::shared_ptr<Stepper>;
using ScheduleCallback = decltype(Loads::schedule);
using FunctionCallback =
    std::function<void(double time, const double* in, int64_t count, double* out, int64_t size)>;

// What a start chooses. All else is in the tables.
struct Start {
  const Parameters& parameters;
  double dt;
};

struct LoadedEquation {
  std::shared_ptr<Equation> equation;
  int substeps = 1;  // that it takes within each rate
};

std::shared_ptr<const RestrictedDecoder> load_decoder(const Table& table);
std::shared_ptr<const Stepper> load_stepper(const Table& table);
// The table has one entry, whose name is the kind of equation.
LoadedEquation load_equation(const Table& table, const Start& start);

struct LoadedSolver {
  std::unique_ptr<ReducedSolver> solver;
  int substeps;  // in all, within each dt
};

// A solver at q = 0. Its cost does not depend on the mesh, once the table has been loaded before.
LoadedSolver load_solver(const Table& reduced_form, const Start& start);

Program load_program(const Table& table, int64_t inputs, int64_t outputs);
std::shared_ptr<const TracedForm> load_traced_form(const Table& table);
LoadedEquation load_traced(const Table& table, const Start& start);

Estimator load_estimator(const Table& table);
std::unique_ptr<Monitor> load_monitor(const Table& table, const Start& start,
                                      const SampledSystem& system);

// Parts that several equations, or the fitting of a rule, share.
std::shared_ptr<const Network> load_network(const Table& table);
Material load_material(const Table& table, const Parameters& parameters);
std::vector<Obstacle> load_obstacles(const Table& table);
Loads load_loads(const Table& table, const Parameters& parameters);
PoseSchedule load_poses(const Table& table);
std::shared_ptr<const Cubature> load_cubature(const Table& table);
std::shared_ptr<const Surface> load_surface(const Table& body, int modes, int prescribed);
double full_order_step(double dt, double damping, double frequency);
std::shared_ptr<const Tracers> load_tracers(const Table& table);
std::shared_ptr<const Pressure> load_pressure(const Table& table);
DenseMatrix load_dense(const Table& table, const char* name, Shape shape,
                       const Parameters& parameters);
// The decoder at the table's "neighbours", or else at no points.
std::shared_ptr<const RestrictedDecoder> load_neighbours(const Table& table,
                                                         const DecoderShape& like);
TallMatrix load_matrix(const Table& table, std::string_view name, Shape shape);
// The fewest whole steps that are no fewer than `wanted`.
int whole_substeps(double wanted);

LoadedEquation load_solid(const Table& table, const Start& start);
LoadedEquation load_weak_body(const Table& table, const Start& start);
LoadedEquation load_particles(const Table& table, const Start& start);
LoadedEquation load_modal_body(const Table& table, const Start& start);
LoadedEquation load_floating_body(const Table& table, const Start& start);
LoadedEquation load_fluid(const Table& table, const Start& start);
LoadedEquation load_modal_flow(const Table& table, const Start& start);

}  // namespace crom
