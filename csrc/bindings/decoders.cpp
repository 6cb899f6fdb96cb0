#include "bindings/arrays.hpp"
#include "decoders/backpropagate.hpp"
#include "decoders/discrete.hpp"
#include "decoders/linear.hpp"
#include "decoders/network.hpp"
#include "decoders/separable.hpp"
#include "steppers/gauss_newton.hpp"

namespace crom {
namespace {

// Below this many points, giving up the GIL costs more than it frees.
constexpr int64_t kFewPoints = 16;

using Arrays = std::vector<Input<float>>;
using Restricted = std::shared_ptr<RestrictedDecoder>;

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

// Keeps the array that the network borrows, since a display mesh is too large to copy.
class NetworkAtArray final : public RestrictedNetwork {
 public:
  NetworkAtArray(std::shared_ptr<Network> network, py::array points, bool doubles)
      : RestrictedNetwork(std::move(network), points.shape(0),
                          doubles ? nullptr : static_cast<const float*>(points.data()),
                          doubles ? static_cast<const double*>(points.data()) : nullptr),
        points_(std::move(points)) {}

 private:
  py::array points_;
};

Restricted restrict_network(std::shared_ptr<Network> network, const py::array& points) {
  require_shape(points, {kAny, network->space_dim()});
  const bool doubles = Output<double>::check_(points);
  if (!doubles && !Output<float>::check_(points)) {
    throw std::invalid_argument("points must be a contiguous array of floats");
  }
  return std::make_shared<NetworkAtArray>(std::move(network), points, doubles);
}

std::shared_ptr<DiscreteNetwork> make_discrete(const Arrays& weights, const Arrays& biases,
                                               Activation activation, int linear_layers, int r) {
  return std::make_shared<DiscreteNetwork>(borrowed_layers(weights, biases), activation,
                                           linear_layers, r);
}

// `rows` is (points, d).
Restricted restrict_discrete(std::shared_ptr<DiscreteNetwork> network, const Input<int64_t>& rows,
                             int m) {
  require_shape(rows, {kAny, kAny});
  if (rows.shape(1) < 1) throw std::invalid_argument("a point needs a component");
  return std::make_shared<RestrictedDiscreteNetwork>(std::move(network), to_vector(rows), m,
                                                     static_cast<int>(rows.shape(1)));
}

// Calls evaluate(q, names of the outputs) in Python, for a dict of those arrays.
class PythonDecoder final : public RestrictedDecoder {
 public:
  PythonDecoder(DecoderShape sizes, py::function function)
      : RestrictedDecoder(sizes), function_(std::move(function)) {}

  void evaluate(const double* q, const FieldOutputs& out) const override {
    const py::gil_scoped_acquire gil;
    const int64_t m = shape.space_dim, r = shape.latent_dim;
    const std::tuple<const char*, float*, int64_t> outputs[] = {{"value", out.value, 1},
                                                                {"dx", out.dx, m},
                                                                {"dq", out.dq, r},
                                                                {"laplacian", out.laplacian, 1},
                                                                {"hessian", out.hessian, m * m},
                                                                {"mixed", out.mixed, m * r}};
    std::vector<std::string> names;
    for (const auto& [name, output, entries] : outputs) {
      if (output) names.emplace_back(name);
    }
    const py::dict results = function_(copy_of(q, {r}), names);
    for (const auto& [name, output, entries] : outputs) {
      if (!output) continue;
      const auto result = results[name].cast<Input<float>>();
      if (result.size() != shape.rows() * entries) throw std::invalid_argument("a wrong size");
      std::copy_n(result.data(), result.size(), output);
    }
  }

 private:
  py::function function_;
};

Restricted python_decoder(int64_t points, int m, int r, int d, py::function evaluate) {
  if (points < 0 || std::min({m, r, d}) < 1) throw std::invalid_argument("the decoder is empty");
  return std::make_shared<PythonDecoder>(DecoderShape{points, m, r, d}, std::move(evaluate));
}

py::tuple evaluate(const RestrictedDecoder& decoder, const Input<double>& q, bool dx, bool dq,
                   bool laplacian, bool hessian) {
  const auto [n, m, r, d] = decoder.shape;
  require_shape(q, {r});
  const auto output = [](bool wanted, float*& data, std::initializer_list<py::ssize_t> shape) {
    if (!wanted) return py::object(py::none());
    Output<float> array{std::vector<py::ssize_t>(shape)};
    data = array.mutable_data();
    return py::object(std::move(array));
  };
  FieldOutputs out;
  const py::tuple outputs = py::make_tuple(
      output(true, out.value, {n, d}), output(dx, out.dx, {n, d, m}), output(dq, out.dq, {n, d, r}),
      output(laplacian, out.laplacian, {n, d}), output(hessian, out.hessian, {n, d, m, m}));
  {
    std::optional<py::gil_scoped_release> release;
    if (n > kFewPoints) release.emplace();
    decoder.evaluate(q.data(), out);
  }
  return outputs;
}

// Returns whether all values are finite.
bool decode(const RestrictedDecoder& decoder, const Input<double>& latents, Output<float>& out) {
  require_shape(latents, {kAny, decoder.shape.latent_dim});
  require_shape(out, {latents.shape(0), decoder.shape.points, decoder.shape.components});
  float* const values = out.mutable_data();
  const py::gil_scoped_release release;
  decoder.decode(latents.data(), latents.shape(0), values, SignalWatch());
  return decoder.stays_finite(latents.data(), latents.shape(0)) || all_finite(values, out.size());
}

Output<double> project(const RestrictedDecoder& decoder, const Input<float>& values,
                       const Input<double>& weights, const Input<double>& start, double tolerance) {
  require_fit_shapes(decoder.shape, values, weights, start);
  Output<double> q = copy_of(start.data(), {start.size()});
  double* const solution = q.mutable_data();
  {
    const py::gil_scoped_release release;
    GaussNewton(decoder, weights.data()).fit(values.data(), solution, {kFitIterations, tolerance});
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

void bind_decoders(py::module_& module) {
  py::enum_<Activation>(module, "Activation")
      .value("elu", Activation::kElu)
      .value("sine", Activation::kSine);
  py::class_<RestrictedDecoder, Restricted>(module, "RestrictedDecoder")
      .def("evaluate", evaluate)
      .def("decode", decode, py::arg("latents"), py::arg("out").noconvert())
      .def("project", project);
  py::class_<Network, std::shared_ptr<Network>>(module, "Network")
      .def(py::init(
          [](const Table& table) { return std::const_pointer_cast<Network>(load_network(table)); }))
      .def("restrict", restrict_network);
  py::class_<DiscreteNetwork, std::shared_ptr<DiscreteNetwork>>(module, "DiscreteNetwork")
      .def(py::init(&make_discrete))
      .def("restrict", restrict_discrete);
  module.def("python_decoder", python_decoder);
  module.def("fit_gradients", fit_gradients, py::arg("layers").noconvert(), py::arg("activation"),
             py::arg("inputs"), py::arg("targets"), py::arg("weights"),
             py::arg("gradients").noconvert(), py::arg("input_gradients").noconvert(),
             py::arg("couplings"));
}

}  // namespace crom
