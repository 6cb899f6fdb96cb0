#include "bindings/arrays.hpp"
#include "dynamics/gauss_newton.hpp"
#include "field/backpropagate.hpp"
#include "field/network.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// Below this many points, giving up the GIL costs more than it frees.
constexpr int64_t kFewPoints = 16;
// Long jobs look for Ctrl-C between slices of this many points.
constexpr int64_t kSlice = 3 << 17;

std::shared_ptr<Network> make_network(const std::vector<Input<float>>& weights,
                                      const std::vector<Input<float>>& biases,
                                      const Input<double>& origin, Activation activation) {
  if (weights.size() != biases.size()) throw std::invalid_argument("each layer needs one bias");
  std::vector<LayerData> layers;
  for (size_t l = 0; l < weights.size(); ++l) {
    require_shape(weights[l], {biases[l].size(), kAny});
    layers.push_back({weights[l].data(), biases[l].data(), static_cast<int>(weights[l].shape(0)),
                      static_cast<int>(weights[l].shape(1))});
  }
  return std::make_shared<Network>(layers, to_vector(origin), activation);
}

FieldQuery query_at(const Network& network, const py::array& points) {
  require_shape(points, {kAny, network.space_dim()});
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

py::tuple evaluate(const Network& network, const py::array& points, const Input<double>& q, bool dx,
                   bool dq, bool laplacian, bool hessian) {
  require_shape(q, {network.latent_dim()});
  FieldQuery query = query_at(network, points);
  const py::ssize_t n = query.count, d = network.components(), m = network.space_dim();
  const auto output = [](bool wanted, float*& data, std::initializer_list<py::ssize_t> shape) {
    if (!wanted) return py::object(py::none());
    Output<float> array{std::vector<py::ssize_t>(shape)};
    data = array.mutable_data();
    return py::object(std::move(array));
  };
  const py::tuple outputs = py::make_tuple(
      output(true, query.value, {n, d}), output(dx, query.dx, {n, d, m}),
      output(dq, query.dq, {n, d, network.latent_dim()}),
      output(laplacian, query.laplacian, {n, d}), output(hessian, query.hessian, {n, d, m, m}));
  {
    std::optional<py::gil_scoped_release> release;
    if (n > kFewPoints) release.emplace();
    network.evaluate(q.data(), query);
  }
  return outputs;
}

void decode(const Network& network, const py::array& points, const Input<double>& latents,
            Output<float>& out) {
  require_shape(latents, {kAny, network.latent_dim()});
  const FieldQuery whole = query_at(network, points);
  const int64_t frames = latents.shape(0), n = whole.count;
  const int m = network.space_dim(), r = network.latent_dim(), d = network.components();
  require_shape(out, {frames, n, d});
  float* const values = out.mutable_data();
  const double* const q = latents.data();
  const auto decode_slice = [&](int64_t frame, int64_t first) {
    network.evaluate(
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

Output<double> project(const Network& network, const Input<double>& points,
                       const Input<float>& values, const Input<double>& weights,
                       const Input<double>& start, double tolerance) {
  require_shape(points, {weights.size(), network.space_dim()});
  require_shape(values, {weights.size(), network.components()});
  require_shape(start, {network.latent_dim()});
  Output<double> q = copy_of(start.data(), {start.size()});
  double* const solution = q.mutable_data();
  const int64_t count = weights.size();
  {
    const py::gil_scoped_release release;
    GaussNewton(network, points.data(), weights.data(), count)
        .fit(values.data(), solution, {100, tolerance});
  }
  return q;
}

// Each layer is (outputs, inputs + 1), with the bias in the last column, and so is its gradient.
double fit_gradients(const std::vector<Output<float>>& layers, Activation activation,
                     const Input<float>& inputs, const Input<float>& targets,
                     const Input<float>& weights, std::vector<Output<float>>& gradients,
                     std::optional<Output<float>>& input_gradients) {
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
  const Minibatch batch{weights.size(), inputs.data(), targets.data(), weights.data(),
                        input_gradients ? input_gradients->mutable_data() : nullptr};
  const py::gil_scoped_release release;
  return loss_and_gradients(trained, activation, batch);
}

}  // namespace

void bind_field(py::module_& module) {
  py::enum_<Activation>(module, "Activation")
      .value("elu", Activation::kElu)
      .value("sine", Activation::kSine);
  py::class_<Network, std::shared_ptr<Network>>(module, "Network")
      .def(py::init(&make_network))
      .def("evaluate", evaluate)
      .def("decode", decode, py::arg("points"), py::arg("latents"), py::arg("out").noconvert())
      .def("project", project);
  module.def("fit_gradients", fit_gradients, py::arg("layers").noconvert(), py::arg("activation"),
             py::arg("inputs"), py::arg("targets"), py::arg("weights"),
             py::arg("gradients").noconvert(), py::arg("input_gradients").noconvert());
}

}  // namespace crom
