#include "bindings/arrays.hpp"
#include "dynamics/gauss_newton.hpp"
#include "field/backpropagate.hpp"
#include "field/discrete.hpp"
#include "field/network.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// Below this many points, giving up the GIL costs more than it frees.
constexpr int64_t kFewPoints = 16;
// Long jobs look for Ctrl-C between slices of this many points.
constexpr int64_t kSlice = 3 << 17;

using Arrays = std::vector<Input<float>>;

std::vector<LayerData> borrowed_layers(const Arrays& weights, const Arrays& biases) {
  if (weights.size() != biases.size()) throw std::invalid_argument("each layer needs one bias");
  std::vector<LayerData> layers;
  for (size_t l = 0; l < weights.size(); ++l) {
    require_shape(weights[l], {biases[l].size(), kAny});
    layers.push_back({weights[l].data(), biases[l].data(), static_cast<int>(weights[l].shape(0)),
                      static_cast<int>(weights[l].shape(1))});
  }
  return layers;
}

std::shared_ptr<Network> make_network(const Arrays& weights, const Arrays& biases,
                                      const Input<double>& origin, Activation activation) {
  return std::make_shared<Network>(borrowed_layers(weights, biases), to_vector(origin), activation);
}

std::shared_ptr<Field> discrete_field(const Arrays& weights, const Arrays& biases,
                                      Activation activation, int linear, int m, int r, int d) {
  return std::make_shared<DiscreteField>(borrowed_layers(weights, biases), activation, linear, m, r,
                                         d);
}

FieldQuery query_at(const Field& field, const py::array& points) {
  require_shape(points, {kAny, field.space_dim()});
  FieldQuery query;
  query.count = points.shape(0);
  if (Output<float>::check_(points)) {
    query.points32 = static_cast<const float*>(points.data());
  } else if (Output<double>::check_(points)) {
    query.points64 = static_cast<const double*>(points.data());
  } else {
    throw std::invalid_argument("points must be a contiguous array of floats");
  }
  return query;
}

py::tuple evaluate(const Field& field, const py::array& points, const Input<double>& q, bool dx,
                   bool dq, bool laplacian, bool hessian) {
  require_shape(q, {field.latent_dim()});
  FieldQuery query = query_at(field, points);
  const py::ssize_t n = query.count, d = field.components(), m = field.space_dim();
  const auto output = [](bool wanted, float*& data, std::initializer_list<py::ssize_t> shape) {
    if (!wanted) return py::object(py::none());
    Output<float> array{std::vector<py::ssize_t>(shape)};
    data = array.mutable_data();
    return py::object(std::move(array));
  };
  const py::tuple outputs = py::make_tuple(
      output(true, query.value, {n, d}), output(dx, query.dx, {n, d, m}),
      output(dq, query.dq, {n, d, field.latent_dim()}), output(laplacian, query.laplacian, {n, d}),
      output(hessian, query.hessian, {n, d, m, m}));
  {
    std::optional<py::gil_scoped_release> release;
    if (n > kFewPoints) release.emplace();
    field.evaluate(q.data(), query);
  }
  return outputs;
}

void decode(const Field& field, const py::array& points, const Input<double>& latents,
            Output<float>& out) {
  require_shape(latents, {kAny, field.latent_dim()});
  const FieldQuery whole = query_at(field, points);
  const int64_t frames = latents.shape(0), n = whole.count;
  const int m = field.space_dim(), r = field.latent_dim(), d = field.components();
  require_shape(out, {frames, n, d});
  float* const values = out.mutable_data();
  const double* const q = latents.data();
  const auto decode_slice = [&](int64_t frame, int64_t first) {
    field.evaluate(
        q + frame * r,
        {std::min(kSlice, n - first), whole.points32 ? whole.points32 + first * m : nullptr,
         whole.points64 ? whole.points64 + first * m : nullptr, values + (frame * n + first) * d});
  };
  const py::gil_scoped_release release;
  SignalWatch watch;
  // Small frames are shared out whole; a large one is shared out within its evaluation.
  const int64_t group = n < 4096 ? kSlice / (n + 1) : 1;
  for (int64_t frame = 0; frame < frames; frame += group) {
    const int64_t count = std::min(group, frames - frame);
    for (int64_t first = 0; first < n && !watch(); first += kSlice) {
      parallel_for(count, count * n > 4096, [&](int64_t i) { decode_slice(frame + i, first); });
    }
  }
}

Output<double> project(const Field& field, const Input<double>& points, const Input<float>& values,
                       const Input<double>& weights, const Input<double>& start, double tolerance) {
  require_fit_shapes(field, points, values, weights, start);
  Output<double> q = copy_of(start.data(), {start.size()});
  double* const solution = q.mutable_data();
  const int64_t count = weights.size();
  {
    const py::gil_scoped_release release;
    GaussNewton(field, points.data(), weights.data(), count)
        .fit(values.data(), solution, {kFitIterations, tolerance});
  }
  return q;
}

// Each layer is (outputs, inputs + 1), with the bias in the last column, and so is its gradient.
double fit_gradients(const std::vector<Output<float>>& layers, Activation activation,
                     const Input<float>& inputs, const Input<float>& targets,
                     const Input<float>& weights, std::vector<Output<float>>& gradients,
                     std::optional<Output<float>>& input_gradients,
                     const std::optional<Input<float>>& couplings) {
  if (couplings) require_shape(*couplings, {weights.size() / 2});
  require_shape(inputs, {weights.size(), kAny});
  if (input_gradients) require_shape(*input_gradients, {weights.size(), inputs.shape(1)});
  if (layers.empty() || gradients.size() != layers.size()) {
    throw std::invalid_argument("each layer needs one gradient");
  }
  std::vector<TrainedLayer> trained;
  int64_t width = inputs.shape(1);
  for (size_t l = 0; l < layers.size(); ++l) {
    require_shape(layers[l], {kAny, width + 1});
    require_shape(gradients[l], {layers[l].shape(0), width + 1});
    if (width < 1) throw std::invalid_argument("a layer is empty");
    trained.push_back({layers[l].data(), gradients[l].mutable_data(),
                       static_cast<int>(layers[l].shape(0)), static_cast<int>(width)});
    width = layers[l].shape(0);
  }
  require_shape(targets, {weights.size(), width});
  const Minibatch batch{weights.size(),
                        inputs.data(),
                        targets.data(),
                        weights.data(),
                        input_gradients ? input_gradients->mutable_data() : nullptr,
                        couplings ? couplings->data() : nullptr};
  const py::gil_scoped_release release;
  return loss_and_gradients(trained, activation, batch);
}

}  // namespace

void bind_field(py::module_& module) {
  py::enum_<Activation>(module, "Activation")
      .value("elu", Activation::kElu)
      .value("sine", Activation::kSine);
  py::class_<Field, std::shared_ptr<Field>>(module, "Field")
      .def("evaluate", evaluate)
      .def("decode", decode, py::arg("points"), py::arg("latents"), py::arg("out").noconvert())
      .def("project", project);
  py::class_<Network, Field, std::shared_ptr<Network>>(module, "Network")
      .def(py::init(&make_network));
  module.def("discrete_field", discrete_field);
  module.def("fit_gradients", fit_gradients, py::arg("layers").noconvert(), py::arg("activation"),
             py::arg("inputs"), py::arg("targets"), py::arg("weights"),
             py::arg("gradients").noconvert(), py::arg("input_gradients").noconvert(),
             py::arg("couplings"));
}

}  // namespace crom
