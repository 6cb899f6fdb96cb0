#include "decoders/linear.hpp"

#include "check.hpp"
#include "steppers/tangent.hpp"

namespace crom::test {

TEST(tall_products_match_doubles) {
  std::mt19937 rng(4);
  for (int rows : {1, 31, 64, 9001}) {
    constexpr int kColumns = 5, kVectors = 8;
    const auto entries = random_numbers<float>(rng, rows * kColumns, 1);
    const auto vectors = random_numbers<float>(rng, kVectors * kColumns, 1);
    const TallMatrix matrix(entries.data(), rows, kColumns);
    std::vector<float> tall = random_numbers<float>(rng, rows, 1), products(kVectors * rows);
    std::vector<double> truth(products.size()), transposed(kColumns), sums(matrix.partial_sums());
    for (int i = 0; i < rows * kColumns; ++i) {
      transposed[i % kColumns] += double{entries[i]} * tall[i / kColumns];
      for (int f = 0; f < kVectors; ++f) {
        truth[f * rows + i / kColumns] += double{entries[i]} * vectors[f * kColumns + i % kColumns];
      }
    }
    matrix.multiply(vectors.data(), kVectors, products.data());
    expect_close(products, truth, 1e-5, "products");
    tall.resize(matrix.padded_rows());
    matrix.multiply_transposed(tall.data(), sums.data());
    sums.resize(kColumns);
    expect_close(sums, transposed, 1e-5, "transposed product");
  }
}

TEST(a_fixed_tangent_solves_the_normal_equations) {
  std::mt19937 rng(5);
  const DecoderShape shape{45, 1, 7, 2};
  const auto entries = random_numbers<float>(rng, shape.rows() * 8, 1);
  const auto rate = random_numbers<float>(rng, shape.rows(), 1);
  std::vector<double> weights = random_numbers<double>(rng, 45, 1), found(7), truth(7);
  for (double& weight : weights) weight *= weight;
  const RestrictedBasis basis(shape, {TallMatrix(entries.data(), shape.rows(), 8), {}, {}, {}});
  const auto tangent = Tangent::of(shape, weights.data(), false,
                                   std::make_shared<FixedJacobian>(basis, weights.data(), false));
  const LinearFit fit = tangent->solve(rate.data(), found.data());
  const LinearFit expected = LeastSquares(45, 2, 7).solve(tangent->jacobian().data(), rate.data(),
                                                          weights.data(), truth.data());
  found.insert(found.end(), {fit.total, fit.explained});
  truth.insert(truth.end(), {expected.total, expected.explained});
  expect_close(found, truth, 1e-6, "solution and fit");
}

}  // namespace crom::test
