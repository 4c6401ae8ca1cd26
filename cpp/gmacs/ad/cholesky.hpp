// A Cholesky factor, sparse or dense as the matrix warrants.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <memory>

namespace gmacs::ad {

class Cholesky {
 public:
  explicit Cholesky(const Eigen::MatrixXd& matrix) {
    // Deviations that drive the dynamics couple all later years; those of a survey do not.
    if (matrix.rows() >= 32 && (matrix.array() != 0).count() * 5 < matrix.size()) {
      sparse_ = std::make_shared<Sparse>(matrix.sparseView());
      positive_ = sparse_->info() == Eigen::Success;
    } else {
      positive_ = dense_.compute(matrix).info() == Eigen::Success;
    }
    positive_ = positive_ && matrix.allFinite();
  }

  bool positive() const { return positive_; }
  bool sparse() const { return sparse_ != nullptr; }

  Eigen::MatrixXd solve(const Eigen::MatrixXd& b) const {
    return sparse_ ? Eigen::MatrixXd(sparse_->solve(b)) : Eigen::MatrixXd(dense_.solve(b));
  }

  double half_log_determinant() const {
    if (!sparse_) return dense_.matrixLLT().diagonal().array().log().sum();
    return Eigen::VectorXd(sparse_->matrixL().nestedExpression().diagonal()).array().log().sum();
  }

  // A matrix whose product with its own transpose is the inverse.
  Eigen::MatrixXd inverse_root() const {
    const Eigen::Index size = sparse_ ? sparse_->rows() : dense_.rows();
    Eigen::MatrixXd root = Eigen::MatrixXd::Identity(size, size);
    if (!sparse_) return dense_.matrixU().solve(root);
    sparse_->matrixU().solveInPlace(root);
    return sparse_->permutationPinv() * root;
  }

 private:
  using Sparse = Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>;

  Eigen::LLT<Eigen::MatrixXd> dense_;
  std::shared_ptr<Sparse> sparse_;
  bool positive_ = false;
};

}  // namespace gmacs::ad
