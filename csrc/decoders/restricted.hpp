// What a stepper sees of a decoder g(x, q).
#pragma once

#include "decoders/view.hpp"
#include "parallel/interrupt.hpp"

namespace crom {

struct DecoderShape {
  int64_t points;
  int space_dim, latent_dim, components;

  int64_t rows() const { return points * components; }
};

// Shaped as in a FieldQuery. An output that is null is not computed.
struct FieldOutputs {
  float *value = nullptr, *dx = nullptr, *dq = nullptr;
  float *laplacian = nullptr, *hessian = nullptr, *mixed = nullptr;
};

// A decoder at fixed points, as a function of q alone. Immutable, so threads may share it.
class RestrictedDecoder {
 public:
  explicit RestrictedDecoder(DecoderShape sizes) : shape(sizes) {}
  RestrictedDecoder(const RestrictedDecoder&) = delete;
  RestrictedDecoder& operator=(const RestrictedDecoder&) = delete;
  virtual ~RestrictedDecoder() = default;

  virtual void evaluate(const double* q, const FieldOutputs& out) const = 0;

  // The values (frames, points, d) for the latents (frames, r).
  virtual void decode(const double* latents, int64_t frames, float* out,
                      const Interrupt& interrupted) const {
    for (int64_t frame = 0; frame < frames && !interrupted(); ++frame) {
      evaluate(latents + frame * shape.latent_dim, {out + frame * shape.rows()});
    }
  }

  // Whether those values are sure to be finite, so that no pass over them need check it.
  virtual bool stays_finite(const double* /*latents*/, int64_t /*frames*/) const { return false; }

  // Whether its derivatives by q are the same for every q.
  virtual bool is_linear() const { return false; }

  const DecoderShape shape;
};

}  // namespace crom
