#include "decoders/backpropagate.hpp"

#include <numeric>

#include "decoders/kernels.hpp"
#include "decoders/packed_layer.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// Each part of a batch has gradients of its own, so more parts cost more to clear and add up.
constexpr int64_t kMaxParts = 16, kMinRowsPerPart = 512;

// Adds up the parts, which hold a layer as [inputs + 1][padded outputs], in a fixed order.
void collect(const TrainedLayer& layer, float* first_part, int64_t parts, size_t part_floats) {
  const int columns = layer.inputs + 1, rows = padded(layer.outputs);
  for (int64_t part = 1; part < parts; ++part) {
    const float* other = first_part + part * part_floats;
    for (int e = 0; e < columns * rows; ++e) first_part[e] += other[e];
  }
  for (int o = 0; o < layer.outputs; ++o) {
    for (int i = 0; i < columns; ++i) layer.gradient[o * columns + i] = first_part[i * rows + o];
  }
}

}  // namespace

double loss_and_gradients(const std::vector<TrainedLayer>& layers, Activation activation,
                          const Minibatch& batch) {
  std::vector<PackedLayer> packed;
  packed.reserve(2 * layers.size());
  std::vector<LayerView> forward, backward;
  std::vector<size_t> starts{0};
  NetworkView net{};
  for (const TrainedLayer& layer : layers) {
    const int columns = layer.inputs + 1;
    std::vector<float> bias(layer.outputs);
    for (int o = 0; o < layer.outputs; ++o) bias[o] = layer.parameters[o * columns + layer.inputs];
    packed.emplace_back(layer.parameters, layer.outputs, layer.inputs, columns, 1, bias.data());
    forward.push_back(packed.back().view());
    packed.emplace_back(layer.parameters, layer.inputs, layer.outputs, 1, columns, nullptr);
    backward.push_back(packed.back().view());
    starts.push_back(starts.back() + static_cast<size_t>(columns) * padded(layer.outputs));
    net.widest = std::max({net.widest, padded(layer.inputs), padded(layer.outputs)});
  }
  net.layers = forward.data();
  net.transposed = backward.data();
  net.hidden_layers = static_cast<int>(layers.size()) - 1;
  net.components = layers.back().outputs;
  net.activation = activation;

  const NetworkKernels& kernels = network_kernels();
  const int64_t tile = kernels.tile_points, tiles = (batch.count + tile - 1) / tile;
  const int64_t parts = std::clamp<int64_t>(batch.count / kMinRowsPerPart, 1, kMaxParts);
  const size_t scratch = (2 * layers.size() * kTrainingTiles + 1) * net.widest * tile;
  thread_local AlignedVector<float> storage;
  storage.resize(parts * starts.back());
  float* const gradients = storage.data();
  double losses[kMaxParts] = {};
  parallel_for(parts, true, [&](int64_t part) {
    float* sums = gradients + part * starts.back();
    std::fill_n(sums, starts.back(), 0.0f);
    const int64_t end = std::min(batch.count, tiles * (part + 1) / parts * tile);
    losses[part] = kernels.backpropagate(net, batch, tiles * part / parts * tile, end, sums,
                                         kernel_scratch(scratch));
  });
  parallel_for(net.hidden_layers + 1, parts > 1,
               [&](int64_t l) { collect(layers[l], gradients + starts[l], parts, starts.back()); });
  return std::accumulate(losses, losses + parts, 0.0);
}

}  // namespace crom
