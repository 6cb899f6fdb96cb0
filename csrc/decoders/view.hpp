// Plain descriptions of a network and of what is asked of it, for the kernels.
#pragma once

#include <cstdint>

namespace crom {

enum class Activation { kElu, kSine };

// Outputs are computed four at a time. Weights are stored [outputs / 4][inputs][4].
constexpr int kRows = 4;

// A borrowed layer: row-major (outputs, inputs) weights, and a bias.
struct LayerData {
  const float* weights;
  const float* bias;
  int outputs, inputs;
};

struct LayerView {
  const float* weights;
  const float* bias;
  int inputs;
  int outputs;  // padded with zeros to a multiple of kRows
};

struct NetworkView {
  const LayerView* layers;      // the first takes x alone: q's share is in the call's first bias
  const LayerView* transposed;  // the first gives gradients for all of [x, q]
  const float* first_columns;   // [m + r][layers[0].outputs]
  const float* last_rows;       // [d][padded width of the last hidden layer]
  const double* origin;         // subtracted from x before it is rounded to a float
  int hidden_layers;
  int widest;  // of all inputs and outputs, padded
  int space_dim, latent_dim, components;
  Activation activation;
};

// Row-major arrays. Exactly one `points` is set; an output that is null is not computed.
struct FieldQuery {
  int64_t count = 0;
  const float* points32 = nullptr;
  const double* points64 = nullptr;
  float* value = nullptr;      // (N, d)
  float* dx = nullptr;         // (N, d, m)
  float* dq = nullptr;         // (N, d, r)
  float* laplacian = nullptr;  // (N, d)
  float* hessian = nullptr;    // (N, d, m, m)
  float* mixed = nullptr;      // (N, d, m, r), which needs dq as well
};

// Rows to train on. The loss is the sum over rows of weight |network(input) - target|².
struct Minibatch {
  int64_t count;
  const float* inputs;     // (count, m + r)
  const float* targets;    // (count, d)
  const float* weights;    // (count)
  float* input_gradients;  // (count, m + r), or null
  // Rows 2 i and 2 i + 1 add couplings[i] times the square of their errors' difference. Or null.
  const float* couplings = nullptr;
};

// The tiles whose weight gradients are summed in registers before they go to memory.
constexpr int kTrainingTiles = 4;

// A panel holds one layer's worth of numbers for one tile of points.
constexpr int kWorkPanels = 3;

}  // namespace crom
