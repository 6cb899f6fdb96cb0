#include "cuda/network.cuh"

namespace crom::cuda {
namespace {

template <int Width>
__global__ void __launch_bounds__(kThreads, 2)
    evaluate_kernel(Net net, Evaluation job, float* scratch) {
  evaluate_tiles<Width>(net, job, blockIdx.x, gridDim.x,
                        scratch + blockIdx.x * scratch_floats(net));
}

// Multiply-adds, which a small GPU does in a tenth of a second. A display's watchdog allows two.
#ifndef CROM_WORK_PER_LAUNCH
#define CROM_WORK_PER_LAUNCH 5e10
#endif

// Some frames of a job, or some points of one frame.
Evaluation part_of(const Net& net, Evaluation job, int64_t frame, int64_t frames, int64_t point,
                   int64_t count) {
  const auto skip = [](Numbers& numbers, int64_t skipped) {
    numbers.data = static_cast<const char*>(numbers.data) + skipped * (numbers.doubles ? 8 : 4);
  };
  skip(job.points, point * net.space_dim), skip(job.latents, frame * net.latent_dim);
  const int64_t rows = (frame * job.count + point) * net.components, m = net.space_dim;
  const std::pair<float**, int64_t> outputs[] = {{&job.value, 1},
                                                 {&job.dx, m},
                                                 {&job.dq, net.latent_dim},
                                                 {&job.laplacian, 1},
                                                 {&job.hessian, m * m}};
  for (const auto& [output, width] : outputs) {
    if (*output) *output += rows * width;
  }
  job.frames = std::min(frames, job.frames - frame), job.count = std::min(count, job.count - point);
  return job;
}

int rounded_up(int count, int step) { return (count + step - 1) / step * step; }

int inputs_of(const NetworkView& view, int layer) {
  return layer ? view.layers[layer].inputs : view.space_dim + view.latent_dim;
}

int outputs_of(const NetworkView& view, int layer) {
  return layer == view.hidden_layers ? view.components : inputs_of(view, layer + 1);
}

Net shape_of(const NetworkView& view) {
  int widest = view.components;
  for (int l = 0; l <= view.hidden_layers; ++l) widest = std::max(widest, inputs_of(view, l));
  const int* const fitting = std::lower_bound(std::begin(kWidths), std::end(kWidths), widest);
  const int width = fitting == std::end(kWidths) || view.components > kRowGroups ? 0 : *fitting;
  return {nullptr,
          nullptr,
          view.hidden_layers + 1,
          view.space_dim,
          view.latent_dim,
          view.components,
          width,
          width ? width : rounded_up(widest, kPanelRows),
          view.activation};
}

Layer copy_layer(Arena& arena, const NetworkView& view, int number, int width) {
  const LayerView& packed = view.layers[number];
  const int inputs = inputs_of(view, number), outputs = outputs_of(view, number);
  const int stride = width ? width : rounded_up(outputs, kPanelRows);
  std::vector<float> weights(static_cast<size_t>(inputs) * stride);
  for (int64_t i = 0; i < inputs; ++i) {
    for (int64_t o = 0; o < outputs; ++o) {
      weights[i * stride + o] = number
                                    ? packed.weights[(o / kRows * inputs + i) * kRows + o % kRows]
                                    : view.first_columns[i * packed.outputs + o];
    }
  }
  return {arena.copy(weights.data(), weights.size()), arena.copy(packed.bias, outputs), inputs,
          outputs, stride};
}

void launch_evaluation(Place place, const Net& net, const Evaluation& job, int points_per_tile) {
  const int64_t tiles = job.frames * ((job.count + points_per_tile - 1) / points_per_tile);
  const int64_t blocks = blocks_for(tiles, 1);
  const auto scratch =
      net.width ? nullptr : allocate(place, sizeof(float) * blocks * scratch_floats(net));
  with_width(net.width, [&](auto width) {
    launch(evaluate_kernel<width()>, place, blocks, shared_bytes(width()), net, job,
           static_cast<float*>(scratch.get()));
  });
}

}  // namespace

Network::Network(int device, const NetworkView& view)
    : device_(device), net_(shape_of(view)), weights_(device, [&](Arena& arena) {
        std::vector<Layer> layers;
        for (int l = 0; l < net_.layer_count; ++l)
          layers.push_back(copy_layer(arena, view, l, net_.width));
        net_.layers = arena.copy(layers.data(), layers.size());
        net_.origin = arena.copy(view.origin, view.space_dim);
      }) {}

void Network::evaluate(uintptr_t stream, const Evaluation& job) const {
  const OnDevice current(device_);
  const Place place{device_, stream};
  const Streams first = next_pass(net_, job, nullptr);
  if (first.latents < 0)
    throw Failure(
        "the GPU's tiles cannot hold the derivatives of this many space dimensions. Use "
        "device='cpu'.");
  const double each = 1.0 * net_.layer_count * net_.rows * net_.rows * kColumns / first.points();
  const int64_t most = std::max<int64_t>(static_cast<int64_t>(CROM_WORK_PER_LAUNCH / each), 1);
  const int64_t frames = std::max<int64_t>(most / std::max<int64_t>(job.count, 1), 1);
  for (int64_t frame = 0; frame < job.frames; frame += frames) {
    for (int64_t point = 0; point < job.count; point += most) {
      launch_evaluation(place, net_, part_of(net_, job, frame, frames, point, most),
                        first.points());
    }
  }
}

}  // namespace crom::cuda
