// The Cholesky factor of the random effects' Hessian H, in dense fronts from the last year back.
//
// Backwards, each state is replaced by its linear function of earlier variables, and each year's
// effects are eliminated: the Riccati recursion of a Kalman smoother. Forwards, each follows from
// those before it. With one front and no states this is the ordinary dense factor.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <cstddef>
#include <memory>
#include <vector>

#include "gmacs/ad/effects_hessian.hpp"

namespace gmacs::ad {

// Columns d whose d d' sum to the inverse of H within every front: the selected inverse, in the
// form that sweeps can use. With each goes the change that it brings to the states' adjoints.
struct Directions {
  Columns effects;
  Columns adjoints;
};

class Cholesky {
 public:
  // Of the Hessian with `ridge` added to its diagonal.
  Cholesky(const BandedHessian& hessian, const Column& ridge)
      : plan_(hessian.plan), scales_(hessian.scales) {
    Columns left;  // the curvature among the rest, with all that is eliminated at its best
    for (const Stage& stage : plan_->stages) {
      Columns front = assembled(hessian, stage, left);
      const auto own = static_cast<Eigen::Index>(stage.own.size());
      const Eigen::Index rest = front.rows() - own;
      left = front.bottomRightCorner(rest, rest);
      Piece& piece = pieces_.emplace_back();
      if (stage.of_state) {
        piece.rows = front.topRows(own);
        piece.link = Columns::Zero(own, rest);
        const Indices& sources = plan_->panels[stage.first].sources_at;
        for (std::size_t j = 0; j < sources.size(); ++j)
          piece.link.col(sources[j] - own) = hessian.jacobians[stage.first].col(j);
        Columns half = piece.rows.rightCols(rest);
        half.noalias() += 0.5 * piece.rows.leftCols(own) * piece.link;
        const Columns added = piece.link.transpose() * half;
        left += added + added.transpose();
        continue;
      }
      for (Eigen::Index i = 0; i < own; ++i) front(i, i) += ridge[stage.own[i]];
      const Eigen::LLT<Columns> factor(Columns(front.topLeftCorner(own, own)));
      piece.rows = factor.matrixLLT();
      if (factor.info() != Eigen::Success || !piece.rows.allFinite()) return;
      piece.link = front.topRightCorner(own, rest);
      piece.rows.triangularView<Eigen::Lower>().solveInPlace(piece.link);
      left.noalias() -= piece.link.transpose() * piece.link;
      half_log_determinant_ += piece.rows.diagonal().array().log().sum();
    }
    positive_ = true;
  }

  // Whether the matrix is finite and positive definite. If not, the factor must not be used.
  bool positive() const { return positive_; }
  double half_log_determinant() const { return half_log_determinant_; }

  Columns solve(const Columns& b) const { return root_times(transposed_root_times(b)); }

  Columns transposed_root_times(const Columns& b) const {
    Columns z = with_states(b);
    for (std::size_t k = 0; k < pieces_.size(); ++k) {
      const Stage& stage = plan_->stages[k];
      // NOLINTNEXTLINE(misc-const-correctness): Eigen solves in place through a const reference
      Columns own = rows_of(z, stage.own);
      if (!stage.of_state) pieces_[k].rows.triangularView<Eigen::Lower>().solveInPlace(own);
      Columns rest = rows_of(z, stage.rest);
      rest.noalias() += (stage.of_state ? 1.0 : -1.0) * pieces_[k].link.transpose() * own;
      put(own, stage.own, z), put(rest, stage.rest, z);
    }
    return z.topRows(plan_->effects);
  }

  // R times `noise`, where R R' is the inverse. With one front, R is upper triangular.
  Columns root_times(const Columns& noise) const {
    Columns z = with_states(noise);
    for (std::size_t k = pieces_.size(); k-- > 0;) {
      const Stage& stage = plan_->stages[k];
      put(following(k, rows_of(z, stage.rest), rows_of(z, stage.own)), stage.own, z);
    }
    return z.topRows(plan_->effects);
  }

  // A year's noise need be independent only of the rest of its front, not of all earlier years. So
  // the widest front's number of directions is enough, however many the years.
  Directions directions() const {
    Columns z = Columns::Zero(plan_->variables, plan_->width);
    Columns adjoints = z;
    for (std::size_t k = pieces_.size(); k-- > 0;) {
      const Stage& stage = plan_->stages[k];
      const auto count = static_cast<Eigen::Index>(stage.own.size());
      const Columns rest = rows_of(z, stage.rest);
      const Columns own = following(k, rest, stage.of_state ? Columns() : apart_from(rest, count));
      put(own, stage.own, z);
      if (!stage.of_state) continue;
      Columns front(own.rows() + rest.rows(), own.cols());
      front.topRows(own.rows()) = own, front.bottomRows(rest.rows()) = rest;
      put(pieces_[k].rows * front, stage.own, adjoints);
    }
    adjoints.array().colwise() /= scales_.array();
    return {z.topRows(plan_->effects), adjoints.bottomRows(plan_->variables - plan_->effects)};
  }

 private:
  using Stage = Elimination::Stage;

  // For effects: their factor L, and L^-1 times their curvature with the rest.
  // For a state: its rows of the front, and its Jacobian in the rest.
  struct Piece {
    Columns rows;
    Columns link;
  };

  Columns assembled(const BandedHessian& hessian, const Stage& stage, const Columns& left) const {
    const auto size = static_cast<Eigen::Index>(stage.own.size() + stage.rest.size());
    Columns front = Columns::Zero(size, size);
    for (Eigen::Index j = 0; j < left.cols(); ++j) {
      for (Eigen::Index i = 0; i < left.rows(); ++i)
        front(stage.carried_at[i], stage.carried_at[j]) = left(i, j);
    }
    for (std::size_t k = stage.first; k < stage.last; ++k) {
      const Elimination::Panel& panel = plan_->panels[k];
      const Columns& curvature = hessian.curvatures[k];
      for (Eigen::Index j = 0; j < curvature.cols(); ++j) {
        for (Eigen::Index i = 0; i < curvature.rows(); ++i) {
          front(panel.own_at[i], panel.coupled_at[j]) += curvature(i, j);
          if (j >= curvature.rows()) front(panel.coupled_at[j], panel.own_at[i]) += curvature(i, j);
        }
      }
    }
    return front;
  }

  // A stage's own variables, given the rest. A state has no noise.
  Columns following(std::size_t k, const Columns& rest, Columns noise) const {
    const Piece& piece = pieces_[k];
    if (plan_->stages[k].of_state) return piece.link * rest;
    noise.noalias() -= piece.link * rest;
    piece.rows.transpose().triangularView<Eigen::Upper>().solveInPlace(noise);
    return noise;
  }

  // Orthonormal rows that are orthogonal to each of `rest`.
  static Columns apart_from(const Columns& rest, Eigen::Index count) {
    Columns basis = Columns::Zero(rest.cols(), count);
    basis.middleRows(rest.rows(), count).setIdentity();
    if (rest.rows() > 0) {
      const Eigen::HouseholderQR<Columns> rotation(Columns(rest.transpose()));
      rotation.householderQ().applyThisOnTheLeft(basis);
    }
    return basis.transpose();
  }

  Columns with_states(const Columns& of_effects) const {
    require(of_effects.rows() == plan_->effects, "wrong number of random effects");
    Columns z = Columns::Zero(plan_->variables, of_effects.cols());
    z.topRows(plan_->effects) = of_effects;
    return z;
  }

  std::shared_ptr<const Elimination> plan_;
  Column scales_;
  std::vector<Piece> pieces_;
  double half_log_determinant_ = 0;
  bool positive_ = false;
};

}  // namespace gmacs::ad
