#include "core/market/gauss_hermite.h"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <utility>

namespace storval {

// The nodes are the eigenvalues of the Jacobi matrix (Golub and Welsch). The weights come from the
// orthonormal polynomials, since eigenvectors would lose the small ones.
GaussHermiteRule GaussHermite(int count) {
  Eigen::VectorXd roots(count - 1);
  for (int k = 1; k < count; ++k) roots[k - 1] = std::sqrt(k);
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(Eigen::VectorXd::Zero(count), roots, Eigen::EigenvaluesOnly);
  GaussHermiteRule rule;
  for (int i = 0; i < count; ++i) {
    const double node = (solver.eigenvalues()[i] - solver.eigenvalues()[count - 1 - i]) / 2;
    double before = 0;
    double polynomial = 1;
    for (int k = 0; k + 1 < count; ++k) {
      const double next = (node * polynomial - (k == 0 ? 0 : roots[k - 1] * before)) / roots[k];
      before = std::exchange(polynomial, next);
    }
    rule.nodes.push_back(node);
    rule.log_weights.push_back(-std::log(count) - 2 * std::log(std::abs(polynomial)));
  }
  return rule;
}

}  // namespace storval
