#include "decoders/coefficients.hpp"
#include "decoders/floating.hpp"
#include "decoders/network.hpp"
#include "decoders/scaled.hpp"
#include "decoders/separable.hpp"
#include "runtime/load.hpp"

namespace crom {
namespace {

// Far above any field's. It bounds the workspace for derivatives.
constexpr int kMostSpaceDimensions = 1024;

// Each array is shaped like its output, with one more axis for the modes and then the mean.
std::shared_ptr<const RestrictedBasis> load_basis(const Table& table) {
  const int m = table.integer("space_dim", 1, kMostSpaceDimensions);
  const std::vector<int64_t> shape = table.read<float>("value", {kAny, kAny, kAny}).shape;
  const int64_t n = shape[0], d = shape[1], columns = shape[2];
  if (d < 1 || columns < 2) reject("value", "has no modes");
  const auto optional = [&](const char* name, Shape wanted) {
    return table.has(name) ? load_matrix(table, name, wanted) : TallMatrix();
  };
  return std::make_shared<RestrictedBasis>(
      DecoderShape{n, m, static_cast<int>(columns) - 1, static_cast<int>(d)},
      LinearMaps{optional("value", {n, d, columns}), optional("dx", {n, d, m, columns}),
                 optional("laplacian", {n, d, columns}),
                 optional("hessian", {n, d, m, m, columns})});
}

// Its layers are "0", "1" and so on, each (outputs, inputs + 1) with the bias last. Or it is a
// program, with its counts of "latents" and "modes".
std::shared_ptr<const CoefficientNetwork> load_coefficient_network(const Table& table) {
  return table.shared<CoefficientNetwork>([&]() -> std::shared_ptr<const CoefficientNetwork> {
    if (table.has("instructions")) {
      const int latents = table.integer("latents", 1, kMostSpaceDimensions);
      return std::make_shared<ProgramCoefficients>(
          load_program(table, 1 + latents, table.integer("modes", 1, INT16_MAX)));
    }
    std::vector<TallMatrix> layers;
    do {
      const std::string name = std::to_string(layers.size());
      layers.push_back(
          load_matrix(table, name, {kAny, layers.empty() ? kAny : layers.back().rows() + 1}));
      if (!layers.back().rows() || layers.back().columns() < 2) reject(name, "is an empty layer");
    } while (table.has(std::to_string(layers.size())));
    return std::make_shared<SineCoefficients>(std::move(layers));
  });
}

// A network that keeps its points. A vector's numbers stay in place when it is moved.
class NetworkAtPoints final : public RestrictedNetwork {
 public:
  NetworkAtPoints(const std::shared_ptr<const Network>& network, std::vector<double> points)
      : RestrictedNetwork(network, static_cast<int64_t>(points.size()) / network->space_dim(),
                          nullptr, points.data()),
        points_(std::move(points)) {}

 private:
  const std::vector<double> points_;
};

std::shared_ptr<const RestrictedDecoder> load_member(const Table& table) {
  if (const auto* callback = table.callback<DecoderCallback>("decoder")) return *callback;
  if (table.has("network")) {
    const auto network = load_network(table.part("network"));
    auto points = table.read<double>("points", {kAny, network->space_dim()}).vector();
    return std::make_shared<NetworkAtPoints>(network, std::move(points));
  }
  if (table.has("arms")) {
    const auto deformation = load_basis(table);
    auto arms = table.read<float>("arms", {deformation->shape.points, 3}).vector();
    return std::make_shared<RestrictedFloating>(deformation, std::move(arms));
  }
  if (!table.has("coefficient_network")) return load_basis(table);
  return std::make_shared<RestrictedSeparable>(
      load_coefficient_network(table.part("coefficient_network")), load_basis(table));
}

// A scaled field has the `members` "0", "1" and so on, and a `level` (d).
std::shared_ptr<const RestrictedDecoder> load_field(const Table& table) {
  if (!table.has("members")) return load_member(table);
  RestrictedScaled::Members members;
  do {
    members.push_back(load_member(table.part("members").part(std::to_string(members.size()))));
  } while (table.part("members").has(std::to_string(members.size())));
  auto level = table.read<float>("level", {members[0]->shape.components}).vector();
  return std::make_shared<RestrictedScaled>(std::move(members), std::move(level));
}

}  // namespace

std::shared_ptr<const Network> load_network(const Table& table) {
  return table.shared<Network>([&] {
    std::vector<Tensor<float>> weights, biases;
    for (std::string name = "0"; table.part("weights").has(name);
         name = std::to_string(weights.size())) {
      biases.push_back(table.part("biases").read<float>(name, {kAny}));
      weights.push_back(table.part("weights").read<float>(name, {biases.back().size, kAny}));
    }
    std::vector<LayerData> layers;
    for (size_t l = 0; l < weights.size(); ++l) {
      layers.push_back({weights[l].data(), biases[l].data(), static_cast<int>(weights[l].shape[0]),
                        static_cast<int>(weights[l].shape[1])});
    }
    const auto activation = static_cast<Activation>(table.integer("activation", 0, 1));
    return std::make_shared<Network>(layers, table.read<double>("origin", {kAny}).vector(),
                                     activation);
  });
}

TallMatrix load_matrix(const Table& table, std::string_view name, Shape shape) {
  const Tensor<float> matrix = table.read<float>(name, shape);
  const int64_t columns = matrix.shape.back();
  if (!columns) reject(name, "has no columns");
  return {matrix.data(), matrix.size / columns, static_cast<int>(columns)};
}

std::shared_ptr<const RestrictedDecoder> load_decoder(const Table& table) {
  return table.shared<RestrictedDecoder>([&]() -> std::shared_ptr<const RestrictedDecoder> {
    const auto field = load_field(table);
    if (field->shape.latent_dim < 1) reject("network", "takes no latent vector");
    if (!table.has("map")) return field;
    const int64_t rows = field->shape.rows();
    const Tensor<float> map = table.read<float>("map", {kAny, rows});
    if (!map.size) reject("map", "is empty");
    return std::make_shared<Coefficients>(field, map.data(), map.shape[0],
                                          table.read<float>("mean", {rows}).vector());
  });
}

}  // namespace crom
