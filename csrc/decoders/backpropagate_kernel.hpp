// The training step's forward and backward pass, fused so that activations never leave the cache.
#pragma once

#include "decoders/dense_kernel.hpp"

namespace crom::CROM_ISA {

template <class Act>
class Backpropagation {
 public:
  Backpropagation(const NetworkView& net, const Minibatch& batch, float* scratch)
      : net_(net), batch_(batch), scratch_(scratch) {}

  // Adds to `gradients`, which holds each layer as [inputs + 1][padded outputs]. Returns the loss.
  double run(int64_t begin, int64_t end, float* gradients) {
    double loss = 0;
    while (begin < end) {
      int tiles = 0;
      for (; tiles < kTrainingTiles && begin < end; ++tiles, begin += kStride) {
        const int count = static_cast<int>(end - begin < kStride ? end - begin : kStride);
        forward(tiles, begin, count);
        loss += compare(tiles, begin, count);
        backward(tiles, begin, count);
      }
      float* gradient = gradients;
      for (int l = 0; l <= net_.hidden_layers; ++l) {
        add_layer_gradient(l, tiles, gradient);
        gradient += (net_.layers[l].inputs + 1) * net_.layers[l].outputs;
      }
    }
    return loss;
  }

 private:
  static constexpr int V = kTileVectors, kStride = V * kLanes;
  // The inputs whose rows, over all tiles, stay in L1 while every output passes by.
  static constexpr int kCachedInputs = 24;

  int64_t panel_floats() const { return int64_t{net_.widest} * kStride; }
  float* input(int layer, int tile) const {
    return scratch_ + (2 * layer * kTrainingTiles + tile) * panel_floats();
  }
  // First the slopes of the layer's activations, then the loss's gradient by its sums.
  float* delta(int layer, int tile) const { return input(layer, tile + kTrainingTiles); }
  int input_count() const { return net_.layers[0].inputs; }

  void forward(int tile, int64_t first, int count) {
    const int inputs = input_count(), last = net_.hidden_layers;
    for (int j = 0; j < inputs; ++j) {
      float* row = input(0, tile) + j * kStride;
      for (int p = 0; p < count; ++p) row[p] = batch_.inputs[(first + p) * inputs + j];
      for (int p = count; p < kStride; ++p) row[p] = 0;
    }
    for (int l = 0; l < last; ++l) {
      activated_layer<V, Act, true>(net_.layers[l], input(l, tile), input(l + 1, tile),
                                    delta(l, tile));
    }
    linear_layer<V, true>(net_.layers[last], input(last, tile), delta(last, tile));
  }

  float compare(int tile, int64_t first, int count) {
    const int d = net_.components;
    float loss = 0;
    for (int c = 0; c < d; ++c) {
      float* row = delta(net_.hidden_layers, tile) + c * kStride;
      float errors[kStride];
      for (int p = 0; p < count; ++p) {
        errors[p] = row[p] - batch_.targets[(first + p) * d + c];
        const float weighted = batch_.weights[first + p] * errors[p];
        loss += weighted * errors[p];
        row[p] = 2 * weighted;
      }
      for (int p = 0; batch_.couplings && p + 1 < count; p += 2) {  // tiles start at even rows
        const float difference = errors[p] - errors[p + 1];
        const float weighted = batch_.couplings[(first + p) / 2] * difference;
        loss += weighted * difference;
        row[p] += 2 * weighted;
        row[p + 1] -= 2 * weighted;
      }
      for (int p = count; p < kStride; ++p) row[p] = 0;
    }
    return loss;
  }

  void backward(int tile, int64_t first, int count) {
    for (int l = net_.hidden_layers; l > 0; --l) {
      scaled_layer<V>(net_.transposed[l], delta(l, tile), delta(l - 1, tile), delta(l - 1, tile));
    }
    if (!batch_.input_gradients) return;
    float* spare = input(net_.hidden_layers + 1, 0);
    linear_layer<V, false>(net_.transposed[0], delta(0, tile), spare);
    const int inputs = input_count();
    for (int j = 0; j < inputs; ++j) {
      for (int p = 0; p < count; ++p) {
        batch_.input_gradients[(first + p) * inputs + j] = spare[j * kStride + p];
      }
    }
  }

  // Sums delta times input over the points, for kRows outputs and I inputs. I = 0 is the bias.
  template <int I>
  CROM_INLINE void add_block(const float* deltas, const float* inputs, int tiles, float* gradient,
                             int outputs) const {
    constexpr int kColumns = I ? I : 1;
    Vec sums[kColumns][kRows];
    CROM_UNROLL
    for (int e = 0; e < kColumns * kRows; ++e) sums[e / kRows][e % kRows] = zero();
    for (int64_t tile = 0, step = panel_floats(); tile < tiles * step; tile += step) {
      CROM_UNROLL
      for (int v = 0; v < V; ++v) {
        const int64_t at = tile + v * kLanes;
        Vec x[kColumns];
        CROM_UNROLL
        for (int i = 0; i < kColumns; ++i) x[i] = I ? load(inputs + at + i * kStride) : splat(1.0f);
        CROM_UNROLL
        for (int o = 0; o < kRows; ++o) {
          const Vec change = in_register(load(deltas + at + o * kStride));
          CROM_UNROLL
          for (int i = 0; i < kColumns; ++i) sums[i][o] = fma(change, x[i], sums[i][o]);
        }
      }
    }
    CROM_UNROLL
    for (int i = 0; i < kColumns; ++i) add_lane_sums(gradient + i * outputs, sums[i]);
  }

  CROM_NOINLINE void add_layer_gradient(int layer, int tiles, float* gradient) const {
    const int inputs = net_.layers[layer].inputs, outputs = net_.layers[layer].outputs;
    const float* values = input(layer, 0);
    for (int first = 0; first < inputs; first += kCachedInputs) {
      const int end = first + kCachedInputs < inputs ? first + kCachedInputs : inputs;
      for (int o = 0; o < outputs; o += kRows) {
        const float* deltas = delta(layer, 0) + o * kStride;
        int i = first;
        for (; i + V <= end; i += V) {
          add_block<V>(deltas, values + i * kStride, tiles, gradient + i * outputs + o, outputs);
        }
        for (; i < end; ++i) {
          add_block<1>(deltas, values + i * kStride, tiles, gradient + i * outputs + o, outputs);
        }
        if (end == inputs) add_block<0>(deltas, values, tiles, gradient + i * outputs + o, outputs);
      }
    }
  }

  const NetworkView& net_;
  const Minibatch& batch_;
  float* const scratch_;
};

inline double backpropagate(const NetworkView& net, const Minibatch& batch, int64_t begin,
                            int64_t end, float* gradients, float* scratch) {
  return net.activation == Activation::kElu
             ? Backpropagation<Elu>(net, batch, scratch).run(begin, end, gradients)
             : Backpropagation<Sine>(net, batch, scratch).run(begin, end, gradients);
}

}  // namespace crom::CROM_ISA
