#include "decoders/separable.hpp"

#include <algorithm>
#include <stdexcept>

#include "decoders/kernels.hpp"

namespace crom {

SineCoefficients::SineCoefficients(std::vector<TallMatrix> layers)
    : CoefficientNetwork(layers.front().columns() - 1, layers.back().rows()),
      layers_(std::move(layers)),
      widest_(inputs) {
  for (const TallMatrix& layer : layers_) widest_ = std::max(widest_, layer.padded_rows());
}

const float* SineCoefficients::evaluate(const double* q, bool slopes) const {
  thread_local AlignedVector<float> work;
  const int rows = slopes ? 1 + inputs : 1;
  const int64_t room = rows * (widest_ + 1) + kMaxLanes;
  work.resize(std::max<size_t>(work.size(), 2 * room + 2 * widest_));
  float *const values = work.data(), *const cosines = values + widest_;
  float *const in = cosines + widest_, *const sums = in + room;
  std::fill_n(in, rows * (inputs + 1), 0.0f);
  std::copy_n(q, inputs, in);
  in[inputs] = 1;
  for (int row = 1; row < rows; ++row) in[row * (inputs + 1) + row - 1] = 1;
  for (const TallMatrix& layer : layers_) {
    const int64_t width = layer.rows();
    layer.multiply(in, rows, sums);
    const bool hidden = &layer != &layers_.back();
    if (hidden)
      network_kernels().sines(sums, width, values, cosines);
    else
      std::fill_n(cosines, width, 1.0f);
    std::copy_n(hidden ? values : sums, width, in);
    in[width] = 1;
    for (int row = 1; row < rows; ++row) {
      float* const slope = in + row * (width + 1);
      for (int64_t i = 0; i < width; ++i) slope[i] = cosines[i] * sums[row * width + i];
      slope[width] = 0;
    }
  }
  return in;
}

const float* ProgramCoefficients::evaluate(const double* q, bool slopes) const {
  thread_local std::vector<double> work;
  thread_local std::vector<float> found;
  const int64_t width = Program::width(inputs), row = outputs + 1;
  work.resize(program_.size * (slopes ? 1 + width : 1));
  found.assign(row * (slopes ? 1 + inputs : 1), 0.0f);
  work[0] = 1, std::copy_n(q, inputs, work.begin() + 1);
  std::copy_n(program_.evaluate(work.data()), outputs, found.begin());
  found[outputs] = 1;
  if (!slopes) return found.data();
  const double* const by_output =
      program_.differentiate(work.data(), inputs, outputs, work.data() + program_.size);
  for (int64_t j = 0; j < inputs; ++j) {
    for (int64_t i = 0; i < outputs; ++i) {
      found[(j + 1) * row + i] = static_cast<float>(by_output[i * width + j]);
    }
  }
  return found.data();
}

RestrictedSeparable::RestrictedSeparable(std::shared_ptr<const CoefficientNetwork> network,
                                         std::shared_ptr<const RestrictedBasis> basis)
    : RestrictedDecoder(
          {basis->shape.points, basis->shape.space_dim, network->inputs, basis->shape.components}),
      network_(std::move(network)),
      basis_(std::move(basis)) {
  if (network_->outputs != basis_->shape.latent_dim) {
    throw std::invalid_argument("the coefficients do not fit the modes");
  }
}

void RestrictedSeparable::evaluate(const double* q, const FieldOutputs& out) const {
  const float* const factors = network_->evaluate(q, out.dq || out.mixed);
  basis_->combine(factors, out);
  const int r = shape.latent_dim;
  const LinearMaps& maps = basis_->maps();
  for (const auto& [output, map] :
       {std::pair{out.dq, &maps.value}, std::pair{out.mixed, &maps.dx}}) {
    if (!output) continue;
    const int64_t rows = map->rows();
    if (rows < shape.rows()) throw std::invalid_argument("a derivative is missing");
    thread_local std::vector<float> by_latent;
    by_latent.resize(r * rows);
    map->multiply(factors + network_->outputs + 1, r, by_latent.data());
    for (int j = 0; j < r; ++j) {
      for (int64_t i = 0; i < rows; ++i) output[i * r + j] = by_latent[j * rows + i];
    }
  }
}

std::vector<double> RestrictedSeparable::coefficients(const double* latents, int64_t frames) const {
  const int modes = network_->outputs;
  std::vector<double> all(frames * modes);
  for (int64_t f = 0; f < frames; ++f) {
    std::copy_n(network_->evaluate(latents + f * shape.latent_dim, false), modes, &all[f * modes]);
  }
  return all;
}

void RestrictedSeparable::decode(const double* latents, int64_t frames, float* out,
                                 const Interrupt& interrupted) const {
  basis_->decode(coefficients(latents, frames).data(), frames, out, interrupted);
}

bool RestrictedSeparable::stays_finite(const double* latents, int64_t frames) const {
  return basis_->stays_finite(coefficients(latents, frames).data(), frames);
}

}  // namespace crom
