#include "decoders/network.hpp"

#include <stdexcept>

#include "decoders/kernels.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// A task of this many multiply-adds takes some tens of microseconds.
constexpr int64_t kTaskSize = 1'000'000;
// Long jobs look for an interrupt between slices of this many points.
constexpr int64_t kSlice = 3 << 17;

void check_shapes(const std::vector<LayerData>& layers, int space_dim) {
  bool valid = !layers.empty() && space_dim > 0 && layers[0].inputs >= space_dim;
  for (size_t l = 0; l < layers.size(); ++l) {
    valid &= layers[l].outputs > 0 && (l == 0 || layers[l].inputs == layers[l - 1].outputs);
  }
  if (!valid) throw std::invalid_argument("the layers' shapes do not fit together");
}

}  // namespace

Network::Network(const std::vector<LayerData>& layers, std::vector<double> origin,
                 Activation activation)
    : origin_(std::move(origin)) {
  const int m = static_cast<int>(origin_.size());
  check_shapes(layers, m);
  const LayerData &first = layers.front(), &last = layers.back();

  int widest = padded(first.inputs);
  packed_.reserve(2 * layers.size());
  for (const LayerData& layer : layers) {
    const int inputs = &layer == &first ? m : layer.inputs;
    packed_.emplace_back(layer.weights, layer.outputs, inputs, layer.inputs, 1, layer.bias);
    layers_.push_back(packed_.back().view());
    packed_.emplace_back(layer.weights, layer.inputs, layer.outputs, 1, layer.inputs, nullptr);
    transposed_.push_back(packed_.back().view());
    widest = std::max(widest, padded(layer.outputs));
    multiply_adds_ += int64_t{layer.outputs} * (inputs + 10);  // the activation's share too
  }

  first_columns_.resize(static_cast<size_t>(first.inputs) * padded(first.outputs));
  for (int o = 0; o < first.outputs; ++o) {
    for (int i = 0; i < first.inputs; ++i) {
      first_columns_[i * padded(first.outputs) + o] = first.weights[o * first.inputs + i];
    }
  }
  last_rows_.resize(static_cast<size_t>(last.outputs) * padded(last.inputs));
  for (int o = 0; o < last.outputs; ++o) {
    std::copy_n(last.weights + o * last.inputs, last.inputs, &last_rows_[o * padded(last.inputs)]);
  }
  view_ = {layers_.data(),
           transposed_.data(),
           first_columns_.data(),
           last_rows_.data(),
           origin_.data(),
           static_cast<int>(layers.size()) - 1,
           widest,
           m,
           first.inputs - m,
           last.outputs,
           activation};
}

// The first layer's bias plus q's share, which is the same for every point of a call.
const float* Network::first_bias(const double* q) const {
  thread_local std::vector<float> bias;
  const int width = layers_[0].outputs;
  bias.assign(layers_[0].bias, layers_[0].bias + width);
  float* sums = bias.data();
  for (int j = 0; j < latent_dim(); ++j) {
    const float* column = &first_columns_[(space_dim() + j) * width];
    const float factor = static_cast<float>(q[j]);
    for (int o = 0; o < width; ++o) sums[o] += factor * column[o];
  }
  return sums;
}

int64_t Network::passes(const FieldQuery& query) const {
  const int m = space_dim(), d = components();
  return 1 + (query.dq ? std::min(d, latent_dim()) : 0) + (query.dx ? std::min(d, m) : 0) +
         (query.laplacian ? m + 1 : 0) + (query.hessian ? m * (m + 3) / 2 : 0) +
         (query.mixed ? m * latent_dim() : 0);
}

void Network::evaluate(const double* q, const FieldQuery& query) const {
  const NetworkKernels& kernels = network_kernels();
  const float* bias = first_bias(q);
  int kept = query.laplacian || query.hessian ? 2 + space_dim() : 1;
  if (query.mixed) kept = 2 + space_dim() + latent_dim();
  const size_t panels = kWorkPanels + kept * view_.hidden_layers;
  const int64_t tile = kernels.tile_points;
  const int64_t grain = tile * (1 + kTaskSize / (tile * multiply_adds_ * passes(query)));
  parallel_ranges(query.count, grain, [&](int64_t begin, int64_t end) {
    kernels.evaluate(view_, bias, query, begin, end, kernel_scratch(panels * view_.widest * tile));
  });
}

RestrictedNetwork::RestrictedNetwork(std::shared_ptr<const Network> network, int64_t count,
                                     const float* points32, const double* points64)
    : RestrictedDecoder(
          {count, network->space_dim(), network->latent_dim(), network->components()}),
      network_(std::move(network)),
      points32_(points32),
      points64_(points64) {}

void RestrictedNetwork::evaluate(const double* q, const FieldOutputs& out) const {
  network_->evaluate(q, {shape.points, points32_, points64_, out.value, out.dx, out.dq,
                         out.laplacian, out.hessian, out.mixed});
}

void RestrictedNetwork::decode(const double* latents, int64_t frames, float* out,
                               const Interrupt& interrupted) const {
  const int64_t n = shape.points, m = shape.space_dim;
  const auto decode_slice = [&](int64_t frame, int64_t first) {
    network_->evaluate(latents + frame * shape.latent_dim,
                       {std::min(kSlice, n - first), points32_ ? points32_ + first * m : nullptr,
                        points64_ ? points64_ + first * m : nullptr,
                        out + (frame * n + first) * shape.components});
  };
  // Small frames are shared out whole; a large one is shared out within its evaluation.
  const int64_t group = n < 4096 ? kSlice / (n + 1) : 1;
  for (int64_t frame = 0; frame < frames; frame += group) {
    const int64_t count = std::min(group, frames - frame);
    for (int64_t first = 0; first < n && !interrupted(); first += kSlice) {
      parallel_for(count, count * n > 4096, [&](int64_t i) { decode_slice(frame + i, first); });
    }
  }
}

}  // namespace crom
