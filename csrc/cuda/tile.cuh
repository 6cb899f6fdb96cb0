// The fused network, for one block and one tile of points.
//
// A tile is a matrix of 64 columns with one row for each neuron. Its columns are the points'
// values and, beside them, each derivative that is asked for, so a layer is one matrix product.
// Weights pass through shared memory, and each thread sums Width / 16 rows of 4 columns in
// registers. Width 0 is the general path: it takes 64 rows at a time, and keeps its matrices in
// global memory.
#pragma once

#include "cuda/scalar.cuh"

namespace crom::cuda {

constexpr int kColumns = 64, kRowGroups = 16, kStagedInputs = 16, kPanelRows = 64;

struct Layer {
  const float* weights;  // (inputs, stride): transposed, and padded with zeros
  const float* bias;
  int inputs, outputs, stride;
};

struct Net {
  const Layer* layers;
  const double* origin;
  int layer_count, space_dim, latent_dim, components;
  int width;  // a specialised one, or 0
  int rows;   // of a tile
  Activation activation;
};

// The kinds of column, in order: the value, d/dx, some of d/dq, the Laplacian, the Hessian's pairs.
struct Streams {
  int space, first_latent, latents, laplacian, pairs;

  CROM_SHARED int tangents() const { return space + latents; }
  CROM_SHARED int count() const { return 1 + tangents() + laplacian + pairs; }
  CROM_SHARED int points() const { return kColumns / count(); }
};

// The first pass of a job, or the one after `before`, which is needed if d/dq does not fit.
CROM_SHARED Streams next_pass(const Net& net, const Evaluation& job, const Streams* before) {
  Streams pass{};
  if (before) {
    pass.first_latent = before->first_latent + before->latents;
  } else {
    pass.space = job.dx || job.laplacian || job.hessian ? net.space_dim : 0;
    pass.laplacian = job.laplacian != nullptr;
    pass.pairs = job.hessian ? triangle(net.space_dim) : 0;
  }
  const int left = job.dq ? net.latent_dim - pass.first_latent : 0, room = kColumns - pass.count();
  pass.latents = left < room ? left : room;
  return pass;
}

CROM_SHARED bool is_last(const Net& net, const Evaluation& job, const Streams& pass) {
  return !job.dq || pass.first_latent + pass.latents >= net.latent_dim;
}

constexpr size_t shared_bytes(int width) {
  return sizeof(float) * (width * kColumns + kStagedInputs * (width ? width : kPanelRows));
}

// The global memory that one block needs.
CROM_SHARED int64_t scratch_floats(const Net& net) {
  return net.width ? 0 : 2 * net.rows * kColumns;
}

extern __shared__ float4 shared_memory[];

template <int Width>
class Tile {
 public:
  CROM_INLINE Tile(const Net& net, const Evaluation& job, Streams streams, float* scratch)
      : net_(net), job_(job), streams_(streams), points_(streams.points()), scratch_(scratch) {}

  // All threads of the block must call this.
  CROM_INLINE void evaluate(int64_t frame, int64_t first) {
    const int count = static_cast<int>(job_.count - first < points_ ? job_.count - first : points_);
    read_inputs(frame, first, count);
    for (int l = 0; l < net_.layer_count; ++l) {
      const Layer layer = net_.layers[l];
      const bool last = l + 1 == net_.layer_count;
      if constexpr (Width == 0) {
        for (int row = 0; row < layer.outputs; row += kPanelRows) {
          multiply<kPanelRows / kRowGroups>(layer, row, matrix(l), matrix(l + 1));
        }
      } else if (last) {
        multiply<1>(layer, 0, matrix(l), matrix(l + 1));
      } else {
        multiply<Width / kRowGroups>(layer, 0, matrix(l), matrix(l + 1));
      }
      __syncthreads();
      if (last) {
        write_outputs(layer, matrix(l + 1), frame * job_.count + first, count);
      } else if (net_.activation == Activation::kElu) {
        activate<Elu>(layer, matrix(l + 1));
      } else {
        activate<Sine>(layer, matrix(l + 1));
      }
    }
    __syncthreads();
  }

 private:
  static CROM_INLINE float* staged() { return reinterpret_cast<float*>(shared_memory); }

  // The input of a layer.
  CROM_INLINE float* matrix(int layer) const {
    return Width ? staged() + kStagedInputs * Width : scratch_ + (layer & 1) * net_.rows * kColumns;
  }

  CROM_INLINE void read_inputs(int64_t frame, int64_t first, int count) const {
    const int m = net_.space_dim, r = net_.latent_dim;
    for (int at = threadIdx.x; at < (m + r) * kColumns; at += kThreads) {
      const int row = at / kColumns, stream = at % kColumns / points_, p = at % kColumns % points_;
      double x = 0;
      if (stream == 0 && p < count) {
        x = row < m ? read(job_.points, (first + p) * m + row) - net_.origin[row]
                    : read(job_.latents, frame * r + row - m);
      } else if (stream > 0 && stream <= streams_.tangents()) {
        const int latent = stream - 1 - streams_.space;
        x = row == (latent < 0 ? stream - 1 : m + streams_.first_latent + latent);
      }
      matrix(0)[at] = static_cast<float>(x);
    }
  }

  template <int Rows>
  CROM_INLINE void multiply(const Layer& layer, int first_row, const float* in, float* out) const {
    constexpr int kStride = Rows * kRowGroups;
    const int column = threadIdx.x % (kColumns / 4) * 4, row = threadIdx.x / (kColumns / 4) * Rows;
    float4 sums[Rows] = {};
    for (int first = 0; first < layer.inputs; first += kStagedInputs) {
      const int count = layer.inputs - first < kStagedInputs ? layer.inputs - first : kStagedInputs;
      for (int at = threadIdx.x; at < count * kStride; at += kThreads) {
        staged()[at] =
            layer.weights[(first + at / kStride) * layer.stride + first_row + at % kStride];
      }
      __syncthreads();  // the weights are there, and so is the input
      for (int k = 0; k < count; ++k) {
        const float4 x = *reinterpret_cast<const float4*>(in + (first + k) * kColumns + column);
        CROM_UNROLL
        for (int i = 0; i < Rows; ++i) {
          const float w = staged()[k * kStride + row + i];
          sums[i] = {fma(w, x.x, sums[i].x), fma(w, x.y, sums[i].y), fma(w, x.z, sums[i].z),
                     fma(w, x.w, sums[i].w)};
        }
      }
      __syncthreads();  // nobody reads either any more
    }
    CROM_UNROLL
    for (int i = 0; i < Rows; ++i) {
      *reinterpret_cast<float4*>(out + (first_row + row + i) * kColumns + column) = sums[i];
    }
  }

  // The chain rule, in place: second derivatives first, as they need the tangents as they are.
  template <class Act>
  CROM_INLINE void activate(const Layer& layer, float* sums) const {
    for (int at = threadIdx.x; at < layer.outputs * points_; at += kThreads) {
      float* const z = sums + at / points_ * kColumns + at % points_;
      const auto tangent = [&](int axis) { return z[(1 + axis) * points_]; };
      float slope;
      const float value = Act::value(*z + layer.bias[at / points_], slope);
      const float curvature = Act::curvature(value, slope);
      float* second = z + (1 + streams_.tangents()) * points_;
      if (streams_.laplacian) {
        float squares = 0;
        for (int i = 0; i < streams_.space; ++i) squares += tangent(i) * tangent(i);
        *second = slope * *second + curvature * squares;
        second += points_;
      }
      for (int i = 0; streams_.pairs && i < streams_.space; ++i) {
        for (int j = 0; j <= i; ++j, second += points_) {
          *second = slope * *second + curvature * tangent(i) * tangent(j);
        }
      }
      for (int s = 1; s <= streams_.tangents(); ++s) z[s * points_] *= slope;
      *z = value;
    }
  }

  CROM_INLINE void write_outputs(const Layer& layer, const float* sums, int64_t first,
                                 int count) const {
    const int m = net_.space_dim, d = net_.components;
    for (int at = threadIdx.x; at < count * d; at += kThreads) {
      const float* const z = sums + at % d * kColumns + at / d;
      const int64_t row = first * d + at;
      const float* const second = z + (1 + streams_.tangents()) * points_;
      if (job_.value) job_.value[row] = *z + layer.bias[at % d];
      for (int j = 0; job_.dx && j < streams_.space; ++j)
        job_.dx[row * m + j] = z[(1 + j) * points_];
      for (int j = 0; j < streams_.latents; ++j) {
        job_.dq[row * net_.latent_dim + streams_.first_latent + j] =
            z[(1 + streams_.space + j) * points_];
      }
      if (streams_.laplacian) job_.laplacian[row] = *second;
      for (int e = 0; streams_.pairs && e < m * m; ++e) {
        const int i = e / m, j = e % m, pair = i < j ? triangle(j) + i : triangle(i) + j;
        job_.hessian[row * m * m + e] = second[(streams_.laplacian + pair) * points_];
      }
    }
  }

  const Net& net_;
  const Evaluation& job_;
  const Streams streams_;
  const int points_;
  float* const scratch_;
};

// A whole job, shared between `blocks` blocks, of which this is number `block`.
template <int Width>
CROM_INLINE void evaluate_tiles(const Net& net, const Evaluation& job, int64_t block,
                                int64_t blocks, float* scratch) {
  for (Streams pass = next_pass(net, job, nullptr);; pass = next_pass(net, job, &pass)) {
    const int64_t tiles = (job.count + pass.points() - 1) / pass.points();
    for (int64_t tile = block; tile < tiles * job.frames; tile += blocks) {
      Tile<Width>(net, job, pass, scratch).evaluate(tile / tiles, tile % tiles * pass.points());
    }
    if (is_last(net, job, pass)) return;
  }
}

constexpr int kWidths[] = {32, 48, 64, 128};
template <size_t Index>
constexpr int kWidth = kWidths[Index];
using WidthIndices = std::make_index_sequence<std::size(kWidths)>;

// Calls work(width) with the width as a compile-time constant.
template <size_t Index = 0, class Work>
void with_width(int width, Work work) {
  if constexpr (Index == std::size(kWidths)) {
    work(std::integral_constant<int, 0>{});
  } else if (width == kWidths[Index]) {
    work(std::integral_constant<int, kWidths[Index]>{});
  } else {
    with_width<Index + 1>(width, work);
  }
}

}  // namespace crom::cuda
