#include "decoders/linear.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace crom {
namespace {

// Decoding looks for an interrupt after this many frames.
constexpr int64_t kFramesAtOnce = 120;

bool wanted(const float* output, const TallMatrix& map, DecoderShape shape) {
  if (output && map.rows() < shape.rows()) throw std::invalid_argument("a derivative is missing");
  return output != nullptr;
}

}  // namespace

// Each q in 32 bits, with a 1 for the mean.
const float* RestrictedBasis::coefficients(const double* latents, int64_t frames) const {
  thread_local std::vector<float> rows;
  const int r = shape.latent_dim;
  rows.assign(frames * (r + 1), 1.0f);
  for (int64_t f = 0; f < frames; ++f) std::copy_n(latents + f * r, r, &rows[f * (r + 1)]);
  return rows.data();
}

void RestrictedBasis::combine(const float* factors, const FieldOutputs& out) const {
  for (const auto& [output, map] :
       {std::pair{out.value, &maps_.value}, std::pair{out.dx, &maps_.dx},
        std::pair{out.laplacian, &maps_.laplacian}, std::pair{out.hessian, &maps_.hessian}}) {
    if (wanted(output, *map, shape)) map->multiply(factors, 1, output);
  }
}

void RestrictedBasis::evaluate(const double* q, const FieldOutputs& out) const {
  combine(coefficients(q, 1), out);
  if (wanted(out.dq, maps_.value, shape)) maps_.value.unpack(shape.latent_dim, out.dq);
  if (wanted(out.mixed, maps_.dx, shape)) maps_.dx.unpack(shape.latent_dim, out.mixed);
}

bool RestrictedBasis::stays_finite(const double* latents, int64_t frames) const {
  double sum = 1;
  for (int64_t i = 0; i < frames * shape.latent_dim; ++i) sum += std::abs(latents[i]);
  return sum * (1 + maps_.value.bound()) < 1e38;
}

void RestrictedBasis::decode(const double* latents, int64_t frames, float* out,
                             const Interrupt& interrupted) const {
  for (int64_t first = 0; first < frames && !interrupted(); first += kFramesAtOnce) {
    const int64_t count = std::min(kFramesAtOnce, frames - first);
    maps_.value.multiply(coefficients(latents + first * shape.latent_dim, count), count,
                         out + first * shape.rows());
  }
}

}  // namespace crom
