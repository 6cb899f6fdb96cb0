// The fused network. A tile of points passes through all layers and leaves the activations'
// slopes in cache; each derivative is then one more pass that multiplies by them.
#pragma once

#include "decoders/dense_kernel.hpp"

namespace crom::CROM_ISA {

template <int V, class Act>
class Tile {
 public:
  Tile(const NetworkView& net, const FieldQuery& query, int64_t first, int count, float* scratch)
      : net_(net), query_(query), first_(first), count_(count), scratch_(scratch) {}

  void evaluate(const float* first_bias) {
    const int m = net_.space_dim, r = net_.latent_dim;
    const bool second_order = query_.laplacian || query_.hessian || query_.mixed;
    values(first_bias, second_order || query_.dx || query_.dq, second_order);

    const bool wants_dx = query_.dx && !second_order;
    const int forward_passes = (wants_dx ? m : 0) + (query_.dq ? r : 0);
    if (query_.mixed) {
      for (int j = 0; j < r; ++j) write(tangent<true>(m + j), query_.dq, r, j);
    } else if (hidden() > 0 && net_.components < forward_passes) {
      for (int c = 0; c < net_.components; ++c) gradient(c, wants_dx);
    } else {
      for (int j = 0; wants_dx && j < m; ++j) write(tangent<false>(j), query_.dx, m, j);
      for (int j = 0; query_.dq && j < r; ++j) write(tangent<false>(m + j), query_.dq, r, j);
    }
    if (second_order) second_derivatives();
  }

 private:
  static constexpr int kStride = V * kLanes;

  int hidden() const { return net_.hidden_layers; }
  int floats(int layer) const { return net_.layers[layer].outputs * kStride; }
  float* panel(int index) const { return scratch_ + int64_t{index} * net_.widest * kStride; }
  float* work(int layer) const { return panel(layer & 1); }
  float* result() const { return panel(2); }
  float* slopes(int layer) const { return panel(kWorkPanels + layer); }
  float* activations(int layer) const { return panel(kWorkPanels + hidden() + layer); }
  // The derivative by one input of a layer's sums, before the activation.
  float* sum_tangents(int input, int layer) const {
    return panel(kWorkPanels + (2 + input) * hidden() + layer);
  }

  // With a fixed width and a whole tile, the compiler transposes in registers.
  template <int M, class T>
  void read_whole(const T* __restrict x, float* __restrict input) const {
    double origin[M];
    for (int j = 0; j < M; ++j) origin[j] = net_.origin[j];
    for (int p = 0; p < kStride; ++p) {
      CROM_UNROLL
      for (int j = 0; j < M; ++j)
        input[j * kStride + p] = static_cast<float>(x[p * M + j] - origin[j]);
    }
  }

  template <int D>
  static void write_whole(const float* __restrict source, float* __restrict output) {
    for (int p = 0; p < kStride; ++p) {
      CROM_UNROLL
      for (int c = 0; c < D; ++c) output[p * D + c] = source[c * kStride + p];
    }
  }

  template <class T>
  void read_points(const T* points, float* input) const {
    const int m = net_.space_dim;
    if (count_ == kStride && m == 2) return read_whole<2>(points + first_ * 2, input);
    if (count_ == kStride && m == 3) return read_whole<3>(points + first_ * 3, input);
    for (int j = 0; j < m; ++j) {
      const T* x = points + first_ * m + j;
      const double origin = net_.origin[j];
      float* row = input + j * kStride;
      for (int p = 0; p < count_; ++p) row[p] = static_cast<float>(x[p * m] - origin);
      for (int p = count_; p < kStride; ++p) row[p] = 0;
    }
  }

  // Fills entry `index` of an output shaped (N, d, entries).
  void write(const float* source, float* output, int entries, int index) const {
    const int d = net_.components;
    if (count_ == kStride && entries == 1) {
      if (d == 2) return write_whole<2>(source, output + first_ * 2);
      if (d == 3) return write_whole<3>(source, output + first_ * 3);
    }
    for (int c = 0; c < d; ++c) {
      write_row(source + c * kStride, output + c * entries + index, d * entries);
    }
  }

  void write_row(const float* row, float* output, int64_t stride) const {
    output += first_ * stride;
    for (int p = 0; p < count_; ++p) output[p * stride] = row[p];
  }

  void values(const float* first_bias, bool keep_slopes, bool keep_activations) {
    float* input = work(1);
    if (query_.points32) {
      read_points(query_.points32, input);
    } else {
      read_points(query_.points64, input);
    }
    LayerView layer = net_.layers[0];
    layer.bias = first_bias;
    for (int l = 0; l < hidden(); layer = net_.layers[++l]) {
      float* output = keep_activations ? activations(l) : work(l);
      if (keep_slopes) {
        activated_layer<V, Act, true>(layer, input, output, slopes(l));
      } else {
        activated_layer<V, Act, false>(layer, input, output, nullptr);
      }
      input = output;
    }
    if (!query_.value) return;
    linear_layer<V, true>(layer, input, result());
    write(result(), query_.value, 1, 0);
  }

  // Sets a panel to one number a neuron, times `factors` if given.
  static void spread(const float* numbers, int neurons, const float* factors, float* output) {
    for (int n = 0; n < neurons; ++n) {
      const Vec number = splat(numbers[n]);
      CROM_UNROLL
      for (int v = 0; v < V; ++v) {
        const int at = n * kStride + v * kLanes;
        store(output + at, factors ? number * load(factors + at) : number);
      }
    }
  }

  // Forward mode: the derivative of all outputs by one input.
  template <bool KeepSums>
  const float* tangent(int input) {
    const int width = net_.layers[0].outputs;
    const float* column = net_.first_columns + input * width;
    spread(column, width, hidden() ? slopes(0) : nullptr, work(0));
    if (hidden() == 0) return work(0);
    if (KeepSums) spread(column, width, nullptr, sum_tangents(input, 0));
    for (int l = 1; l < hidden(); ++l) {
      float *output = work(l), *slope = slopes(l);
      if (KeepSums) {
        float* sums = sum_tangents(input, l);
        dense<V, false>(net_.layers[l], work(l - 1), [=](int at, Vec z) {
          store(sums + at, z);
          store(output + at, z * load(slope + at));
        });
      } else {
        scaled_layer<V>(net_.layers[l], work(l - 1), output, slope);
      }
    }
    return last_layer();
  }

  const float* last_layer() {
    linear_layer<V, false>(net_.layers[hidden()], work(hidden() - 1), result());
    return result();
  }

  // Reverse mode: the derivative of one output by all inputs.
  void gradient(int component, bool wants_dx) {
    const int m = net_.space_dim, r = net_.latent_dim, d = net_.components, top = hidden() - 1;
    const int width = net_.layers[top].outputs;
    spread(net_.last_rows + component * width, width, slopes(top), work(top));
    for (int l = top; l > 0; --l) {
      scaled_layer<V>(net_.transposed[l], work(l), work(l - 1), slopes(l - 1));
    }
    linear_layer<V, false>(net_.transposed[0], work(0), result());
    for (int j = 0; wants_dx && j < m; ++j) {
      write_row(result() + j * kStride, query_.dx + component * m + j, d * m);
    }
    for (int j = 0; query_.dq && j < r; ++j) {
      write_row(result() + (m + j) * kStride, query_.dq + component * r + j, d * r);
    }
  }

  void second_derivatives() {
    const int m = net_.space_dim;
    for (int j = 0; j < m; ++j) {
      const float* derivative = tangent<true>(j);
      if (query_.dx) write(derivative, query_.dx, m, j);
    }
    if (query_.laplacian) write(second_tangent(0, 0, m), query_.laplacian, 1, 0);
    for (int k = 0, r = net_.latent_dim; query_.mixed && k < m * r; ++k) {
      write(second_tangent(k / r, m + k % r, 1), query_.mixed, m * r, k);
    }
    for (int i = 0; query_.hessian && i < m; ++i) {
      for (int j = i; j < m; ++j) {
        const float* derivative = second_tangent(i, j, 1);
        write(derivative, query_.hessian, m * m, i * m + j);
        if (j != i) write(derivative, query_.hessian, m * m, j * m + i);
      }
    }
  }

  // The sum of d²/(dx[i + k] dx[j + k]) over k < terms, so a Laplacian costs a single pass.
  const float* second_tangent(int i, int j, int terms) {
    if (hidden() == 0) {
      for (int at = 0; at < floats(0); at += kLanes) store(result() + at, zero());
      return result();
    }
    for (int l = 0; l < hidden(); ++l) {
      if (l > 0) scaled_layer<V>(net_.layers[l], work(l - 1), work(l), slopes(l));
      for (int k = 0; k < terms; ++k) {
        add_bending(l, sum_tangents(i + k, l), sum_tangents(j + k, l), l == 0 && k == 0);
      }
    }
    return last_layer();
  }

  void add_bending(int layer, const float* a, const float* b, bool first) {
    const float *value = activations(layer), *slope = slopes(layer);
    float* output = work(layer);
    for (int at = 0, end = floats(layer); at < end; at += kLanes) {
      const Vec curvature = Act::curvature(load(value + at), load(slope + at));
      const Vec before = first ? zero() : load(output + at);
      store(output + at, fma(curvature, load(a + at) * load(b + at), before));
    }
  }

  const NetworkView& net_;
  const FieldQuery& query_;
  const int64_t first_;
  const int count_;
  float* const scratch_;
};

// Runs the narrowest tile that holds `count` points.
template <int V, class Act>
void evaluate_tile(const NetworkView& net, const float* first_bias, const FieldQuery& query,
                   int64_t first, int count, float* scratch) {
  if constexpr (V > 1) {
    if (count <= (V - 1) * kLanes) {
      return evaluate_tile<V - 1, Act>(net, first_bias, query, first, count, scratch);
    }
  }
  Tile<V, Act>(net, query, first, count, scratch).evaluate(first_bias);
}

inline void evaluate(const NetworkView& net, const float* first_bias, const FieldQuery& query,
                     int64_t begin, int64_t end, float* scratch) {
  constexpr int kTile = kTileVectors * kLanes;
  const auto tile = net.activation == Activation::kElu ? evaluate_tile<kTileVectors, Elu>
                                                       : evaluate_tile<kTileVectors, Sine>;
  for (int64_t first = begin; first < end; first += kTile) {
    const int count = static_cast<int>(end - first < kTile ? end - first : kTile);
    tile(net, first_bias, query, first, count, scratch);
  }
}

}  // namespace crom::CROM_ISA
