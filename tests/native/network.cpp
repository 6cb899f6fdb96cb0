#include "decoders/network.hpp"
#include "check.hpp"
#include "decoders/backpropagate.hpp"
#include "steppers/gauss_newton.hpp"

namespace crom::test {
namespace {

// A value with its derivatives along two directions, and the mixed second derivative.
struct Jet {
  double value = 0, a = 0, b = 0, ab = 0;
};

// The same network in doubles, one neuron at a time.
struct Plain {
  Plain(std::mt19937& rng, std::vector<int> layer_sizes, Activation kind)
      : sizes(std::move(layer_sizes)), activation(kind) {
    for (size_t l = 0; l + 1 < sizes.size(); ++l) {
      weights.push_back(
          random_numbers<float>(rng, sizes[l] * sizes[l + 1], 2 / std::sqrt(sizes[l])));
      biases.push_back(random_numbers<float>(rng, sizes[l + 1], 0.5));
    }
  }

  std::vector<LayerData> layers() const {
    std::vector<LayerData> all;
    for (size_t l = 0; l < weights.size(); ++l) {
      all.push_back({weights[l].data(), biases[l].data(), sizes[l + 1], sizes[l]});
    }
    return all;
  }

  Jet activate(Jet z) const {
    double f = std::sin(z.value), slope = std::cos(z.value), bend = -f;
    if (activation == Activation::kElu) {
      f = z.value > 0 ? z.value : std::expm1(z.value);
      slope = z.value > 0 ? 1 : f + 1;
      bend = z.value > 0 ? 0 : f + 1;
    }
    return {f, slope * z.a, slope * z.b, slope * z.ab + bend * z.a * z.b};
  }

  std::vector<Jet> operator()(const std::vector<double>& input, int a = 0, int b = 0) const {
    std::vector<Jet> x(input.size());
    for (size_t i = 0; i < x.size(); ++i) x[i].value = input[i];
    x[a].a = x[b].b = 1;
    for (size_t l = 0; l < weights.size(); ++l) {
      std::vector<Jet> y(sizes[l + 1]);
      for (int o = 0; o < sizes[l + 1]; ++o) {
        Jet z{biases[l][o]};
        for (int i = 0; i < sizes[l]; ++i) {
          const double w = weights[l][o * sizes[l] + i];
          z = {z.value + w * x[i].value, z.a + w * x[i].a, z.b + w * x[i].b, z.ab + w * x[i].ab};
        }
        y[o] = l + 1 < weights.size() ? activate(z) : z;
      }
      x = y;
    }
    return x;
  }

  std::vector<int> sizes;
  Activation activation;
  std::vector<std::vector<float>> weights, biases;
};

struct Derivatives {
  std::vector<double> value, dx, dq, laplacian, hessian;

  void append(const Plain& plain, const std::vector<double>& input, int m, int component) {
    value.push_back(plain(input)[component].value);
    laplacian.push_back(0);
    for (int i = 0; i < plain.sizes[0]; ++i) {
      (i < m ? dx : dq).push_back(plain(input, i)[component].a);
      for (int j = 0; i < m && j < m; ++j) {
        hessian.push_back(plain(input, i, j)[component].ab);
        if (i == j) laplacian.back() += hessian.back();
      }
    }
  }
};

void check_derivatives(const Plain& plain, int m, int count, std::mt19937& rng) {
  const auto points = random_numbers<double>(rng, count * m, 1);
  const auto q = random_numbers<double>(rng, plain.sizes[0] - m, 1);
  Derivatives truth;
  for (int p = 0; p < count; ++p) {
    std::vector<double> input(points.begin() + p * m, points.begin() + (p + 1) * m);
    input.insert(input.end(), q.begin(), q.end());
    for (int c = 0; c < plain.sizes.back(); ++c) truth.append(plain, input, m, c);
  }
  const Network network(plain.layers(), std::vector<double>(m), plain.activation);
  for (unsigned wanted = 0; wanted < 16; ++wanted) {
    const std::vector<double>* truths[] = {&truth.dx, &truth.dq, &truth.laplacian, &truth.hessian};
    std::vector<float> value(truth.value.size()), found[4];
    for (int k = 0; k < 4; ++k) found[k].resize(wanted >> k & 1 ? truths[k]->size() : 0);
    network.evaluate(q.data(), {count, nullptr, points.data(), value.data(), found[0].data(),
                                found[1].data(), found[2].data(), found[3].data()});
    expect_close(value, truth.value, 1e-4, "value");
    for (int k = 0; k < 4; ++k) {
      if (wanted >> k & 1)
        expect_close(found[k], *truths[k], 1e-4, "derivative " + std::to_string(k));
    }
  }
}

}  // namespace

TEST(derivatives_match_doubles) {
  std::mt19937 rng(1);
  for (Activation activation : {Activation::kElu, Activation::kSine}) {
    for (int count : {1, 7, 23, 101}) {
      check_derivatives(Plain(rng, {5, 20, 20, 20, 3}, activation), 3, count, rng);
      check_derivatives(Plain(rng, {7, 33, 6, 1}, activation), 1, count, rng);
      check_derivatives(Plain(rng, {3, 5, 2}, activation), 2, count, rng);
    }
  }
}

TEST(gauss_newton_finds_the_latent_vector) {
  std::mt19937 rng(2);
  const Plain plain(rng, {5, 24, 24, 2}, Activation::kSine);
  const auto network =
      std::make_shared<Network>(plain.layers(), std::vector<double>(2), plain.activation);
  const std::vector<double> points = random_numbers<double>(rng, 2 * 57, 1), weights(57, 1.0);
  const std::vector<double> truth{0.3, -0.2, 0.1};
  std::vector<float> values(2 * 57);
  const RestrictedNetwork restricted(network, 57, nullptr, points.data());
  restricted.evaluate(truth.data(), {values.data()});
  std::vector<double> q(3);
  GaussNewton(restricted, weights.data()).fit(values.data(), q.data(), {50, 1e-6});
  expect_close(q, truth, 1e-4, "q");
}

TEST(training_gradients_match_differences) {
  std::mt19937 rng(3);
  Plain plain(rng, {4, 9, 6, 2}, Activation::kSine);
  constexpr int kCount = 77;
  const auto inputs = random_numbers<float>(rng, 4 * kCount, 1);
  const auto targets = random_numbers<float>(rng, 2 * kCount, 1);
  const std::vector<float> weights(kCount, 0.5f);
  const auto loss_at = [&](float& parameter, float value) {
    std::swap(parameter, value);
    double sum = 0;
    for (int p = 0; p < kCount; ++p) {
      const auto out = plain({inputs.begin() + 4 * p, inputs.begin() + 4 * p + 4});
      for (int c = 0; c < 2; ++c) sum += 0.5 * std::pow(out[c].value - targets[2 * p + c], 2);
    }
    parameter = value;
    return sum;
  };
  std::vector<float> parameters[3], gradients[3];
  std::vector<double> truth[3];
  std::vector<TrainedLayer> layers;
  for (int l = 0; l < 3; ++l) {
    const int in = plain.sizes[l], out = plain.sizes[l + 1];
    for (int k = 0; k < out * (in + 1); ++k) {
      const int o = k / (in + 1), i = k % (in + 1);
      float& x = i < in ? plain.weights[l][o * in + i] : plain.biases[l][o];
      const float above = x + 1e-3f, below = x - 1e-3f;
      parameters[l].push_back(x);
      truth[l].push_back((loss_at(x, above) - loss_at(x, below)) / (above - below));
    }
    gradients[l].resize(truth[l].size());
    layers.push_back({parameters[l].data(), gradients[l].data(), out, in});
  }
  loss_and_gradients(layers, plain.activation,
                     {kCount, inputs.data(), targets.data(), weights.data(), nullptr});
  for (int l = 0; l < 3; ++l) expect_close(gradients[l], truth[l], 1e-4, "gradient");
}

}  // namespace crom::test
