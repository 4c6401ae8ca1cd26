// Laplace's approximation: some of a tape's inputs integrated out of exp(-f).
#pragma once

#include <cmath>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "gmacs/ad/cholesky.hpp"
#include "gmacs/ad/tape.hpp"

namespace gmacs::ad {

// The minimum over the random inputs, for given fixed ones.
struct Mode {
  Column x;
  double value;     // of the negative log marginal likelihood
  Columns hessian;  // the random inputs' columns
  Cholesky factor;  // of their own block
};

class Laplace {
 public:
  Laplace(Tape& tape, Indices random) : tape_(tape), random_(std::move(random)) {
    require(!random_.empty(), "no random effects");
    for (const int i : random_) require(i >= 0 && i < tape.inputs(), "no such input");
  }

  // Null if no minimum is found. The random elements of x are used only when nothing better is
  // known.
  std::shared_ptr<const Mode> solve(const Column& wanted, const Execution& execution) {
    require(wanted.size() == tape_.inputs(), "wrong number of parameters");
    if (last_ && with_random_of(wanted, last_->x) == last_->x) return last_;
    auto [x, known] = warm_start(wanted);
    std::optional<Cholesky> factor;
    if (known) factor = known->factor;
    for (int iteration = 0; iteration < 60; ++iteration) {
      if (factor) descend(x, *factor, execution);
      if (!std::isfinite(joint(x))) return nullptr;
      Columns hessian = tape_.hessian(x, random_, execution);
      const Columns block = hessian(random_, Eigen::all);
      if (!block.allFinite()) return nullptr;
      factor.emplace(block);
      const Column slope = tape_.gradient(x)(random_);
      if (factor->positive() && slope.dot(factor->solve(slope).col(0)) < 1e-14) {
        const double value = joint(x) + factor->half_log_determinant() -
                             static_cast<double>(random_.size()) * log_root_two_pi;
        last_ = std::make_shared<const Mode>(Mode{x, value, std::move(hessian), *factor});
        if (!best_ || value <= best_->value) best_ = last_;
        return last_;
      }
      if (!factor->positive()) factor.emplace(with_ridge(block));
    }
    return nullptr;
  }

  // Directions along which the curvature sums to the trace against the inverse Hessian.
  Columns directions(const Mode& mode) const {
    Columns all = Columns::Zero(tape_.inputs(), static_cast<Eigen::Index>(random_.size()));
    all(random_, Eigen::all) = mode.factor.inverse_root();
    return all;
  }

  // Of half the log-determinant, with every input held apart.
  Column determinant_gradient(const Mode& mode, const Execution& execution) {
    return tape_.curvature_gradient(mode.x, directions(mode), execution);
  }

  // The mode moves with the fixed inputs, by the implicit function theorem.
  Column gradient(const Mode& mode, const Execution& execution) {
    const Column direct = tape_.gradient(mode.x) + determinant_gradient(mode, execution);
    return direct - mode.hessian * mode.factor.solve(direct(random_));
  }

 private:
  double joint(const Column& x) { return tape_.values(x)[0]; }

  Column with_random_of(Column x, const Column& other) const {
    x(random_) = other(random_);
    return x;
  }

  // The best of the earlier modes, as they are or moved along their tangents.
  std::pair<Column, std::shared_ptr<const Mode>> warm_start(const Column& wanted) {
    std::pair<Column, std::shared_ptr<const Mode>> start{wanted, nullptr};
    double lowest = std::numeric_limits<double>::infinity();
    for (const auto& mode : {best_, last_ == best_ ? nullptr : last_}) {
      if (!mode) continue;
      const Column still = with_random_of(wanted, mode->x);
      Column moved = still;
      moved(random_) -= mode->factor.solve(mode->hessian.transpose() * (still - mode->x)).col(0);
      for (const Column& x : {still, moved}) {
        if (joint(x) < lowest) lowest = joint(x), start = {x, mode};
      }
    }
    return start;
  }

  static Cholesky with_ridge(const Columns& block) {
    const Column scale = block.diagonal().cwiseAbs().array() + 1;
    for (int power = -6;; ++power) {
      Cholesky factor(block + Columns((std::pow(4.0, power) * scale).asDiagonal()));
      if (factor.positive() || power > 400) return factor;
    }
  }

  // Newton steps with an earlier Hessian, corrected by BFGS: gradients cost far less than Hessians.
  void descend(Column& x, const Cholesky& factor, const Execution& execution) {
    std::vector<std::pair<Column, Column>> history;  // steps and their changes of slope
    double value = joint(x);
    Column slope = tape_.gradient(x)(random_);
    for (int iteration = 0; iteration < 60 && factor.positive(); ++iteration) {
      execution.poll();
      Column step = -slope;
      std::vector<double> parts(history.size());
      for (std::size_t k = history.size(); k-- > 0;) {
        parts[k] = history[k].first.dot(step) / history[k].first.dot(history[k].second);
        step -= parts[k] * history[k].second;
      }
      step = factor.solve(step);
      for (std::size_t k = 0; k < history.size(); ++k) {
        const auto& [moved, change] = history[k];
        step += (parts[k] - change.dot(step) / change.dot(moved)) * moved;
      }
      if (!(-slope.dot(step) > 1e-19) || !backtrack(x, value, step, slope)) return;
      const Column before = std::exchange(slope, tape_.gradient(x)(random_));
      if (step.dot(slope - before) > 0) history.emplace_back(step, slope - before);
    }
  }

  bool backtrack(Column& x, double& value, Column& step, const Column& slope) {
    const double rounding = 1e-13 * (std::abs(value) + 1000);
    step /= std::max(1.0, step.cwiseAbs().maxCoeff() / 3);
    for (int halving = 0; halving < 30; ++halving, step /= 2) {
      Column trial = x;
      trial(random_) += step;
      if (joint(trial) <= value + 1e-4 * slope.dot(step) + rounding) {
        x = trial, value = joint(trial);
        return true;
      }
    }
    return false;
  }

  Tape& tape_;
  Indices random_;
  std::shared_ptr<const Mode> best_;
  std::shared_ptr<const Mode> last_;
};

}  // namespace gmacs::ad
