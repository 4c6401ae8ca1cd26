// A Cholesky factor, sparse or dense as the matrix warrants.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <memory>

namespace gmacs::ad {

// Deviations that drive the dynamics, such as recruitment's, affect every later year, so their
// Hessian is dense. Those that affect one year's observations alone give a banded one.
class Cholesky {
 public:
  explicit Cholesky(const Eigen::MatrixXd& matrix) {
    if (matrix.rows() >= fewest_sparse_rows &&
        (matrix.array() != 0).count() * elements_per_nonzero < matrix.size()) {
      sparse_ = std::make_shared<Sparse>(matrix.sparseView());
      positive_ = sparse_->info() == Eigen::Success;
    } else {
      positive_ = dense_.compute(matrix).info() == Eigen::Success;
    }
    positive_ = positive_ && matrix.allFinite();
  }

  // Whether the matrix is finite and positive definite. If not, the factor must not be used.
  bool positive() const { return positive_; }
  bool sparse() const { return sparse_ != nullptr; }

  Eigen::MatrixXd solve(const Eigen::MatrixXd& b) const {
    return sparse_ ? Eigen::MatrixXd(sparse_->solve(b)) : Eigen::MatrixXd(dense_.solve(b));
  }

  double half_log_determinant() const {
    if (!sparse_) return dense_.matrixLLT().diagonal().array().log().sum();
    return Eigen::VectorXd(sparse_->matrixL().nestedExpression().diagonal()).array().log().sum();
  }

  // R such that R R' is the matrix's inverse. It is upper triangular if the factor is dense.
  Eigen::MatrixXd inverse_root() const {
    const Eigen::Index size = sparse_ ? sparse_->rows() : dense_.rows();
    Eigen::MatrixXd root = Eigen::MatrixXd::Identity(size, size);
    if (!sparse_) return dense_.matrixU().solve(root);
    sparse_->matrixU().solveInPlace(root);
    return sparse_->permutationPinv() * root;
  }

 private:
  using Sparse = Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>;

  // A sparse factor repays its bookkeeping only for a large matrix that is mostly zeros. Both
  // thresholds are rules of thumb: either factor gives the same answer, to rounding.
  static constexpr int fewest_sparse_rows = 32;
  static constexpr int elements_per_nonzero = 5;

  Eigen::LLT<Eigen::MatrixXd> dense_;
  std::shared_ptr<Sparse> sparse_;
  bool positive_ = false;
};

}  // namespace gmacs::ad
