// Laplace's approximation: some of a tape's inputs integrated out of exp(-f).
#pragma once

#include <algorithm>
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
  Cholesky factor;  // of the random inputs' Hessian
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
    if (!last_) sort_by_reach(wanted);
    std::shared_ptr<const Mode> found;
    if (const Mode* near = nearest(wanted)) {
      found = search(with_random_of(wanted, near->x), near->factor, execution);
    }
    if (!found) found = search(wanted, std::nullopt, execution);
    if (found) last_ = found;
    if (found && (!best_ || found->value <= best_->value)) best_ = found;
    return found;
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
    Column response = Column::Zero(direct.size());
    response(random_) = mode.factor.solve(direct(random_)).col(0);
    return direct - tape_.hessian_times(mode.x, response);
  }

 private:
  double joint(const Column& x) { return tape_.values(x)[0]; }

  Column with_random_of(Column x, const Column& other) const {
    x(random_) = other(random_);
    return x;
  }

  // Then the factor's early columns involve only inputs that reach little, such as the last years'.
  void sort_by_reach(const Column& x) {
    std::vector<std::pair<std::size_t, int>> reaches;
    reaches.reserve(random_.size());
    for (const int i : random_) reaches.emplace_back(tape_.reach(x, i), i);
    std::sort(reaches.begin(), reaches.end());
    for (std::size_t k = 0; k < reaches.size(); ++k) random_[k] = reaches[k].second;
  }

  // Of the earlier modes, that whose random inputs suit best.
  const Mode* nearest(const Column& wanted) {
    const Mode* chosen = nullptr;
    double lowest = std::numeric_limits<double>::infinity();
    for (const Mode* mode : {last_ == best_ ? nullptr : last_.get(), best_.get()}) {
      if (mode == nullptr) continue;
      const double value = joint(with_random_of(wanted, mode->x));
      if (value < lowest) lowest = value, chosen = mode;
    }
    return chosen;
  }

  std::shared_ptr<const Mode> search(Column x, std::optional<Cholesky> factor,
                                     const Execution& execution) {
    for (int iteration = 0; iteration < 60; ++iteration) {
      if (factor) descend(x, *factor, execution);
      if (!std::isfinite(joint(x))) return nullptr;
      const Columns hessian = tape_.hessian_block(x, random_, execution);
      if (!hessian.allFinite()) return nullptr;
      const Column slope = tape_.gradient(x)(random_);
      const bool convex = factor.emplace(hessian).positive();
      if (!convex && !factor.emplace(with_ridge(hessian)).positive()) return nullptr;
      const double decrement = slope.dot(factor->solve(slope).col(0));
      if (convex && decrement < 1e-14) {
        const double value = joint(x) + factor->half_log_determinant() -
                             static_cast<double>(random_.size()) * log_root_two_pi;
        return std::make_shared<const Mode>(Mode{x, value, *factor});
      }
      if (!convex && decrement < 1e-8 && !leave_saddle(x, hessian, *factor)) return nullptr;
    }
    return nullptr;
  }

  static Column ridge(const Columns& hessian) { return hessian.diagonal().cwiseAbs().array() + 1; }

  // Twice the ridge that is enough, since one that is barely so gives an endless step.
  static Cholesky with_ridge(const Columns& hessian) {
    Columns added = (ridge(hessian) / 4096).asDiagonal();
    while (added.allFinite() && !Cholesky(hessian + added).positive()) added *= 4;
    return Cholesky(hessian + 2 * added);
  }

  // Where there is no slope to follow, inverse iteration finds the direction that curves down.
  bool leave_saddle(Column& x, const Columns& hessian, const Cholesky& ridged) {
    const Eigen::Index size = hessian.rows();
    Column step = Column::LinSpaced(size, 1, static_cast<double>(size)).array().sin();
    for (int iteration = 0; iteration < 50; ++iteration) {
      step = ridged.solve(ridge(hessian).cwiseProduct(step)).normalized();
    }
    const double value = joint(x);
    for (int halving = 0; halving < 20; ++halving, step /= -2) {
      Column trial = x;
      trial(random_) += step;
      if (joint(trial) < value - rounding(value)) {
        x = trial;
        return true;
      }
    }
    return false;
  }

  static double rounding(double value) { return 1e-13 * (std::abs(value) + 1000); }

  // Newton steps with an earlier Hessian, corrected by BFGS: gradients cost far less than Hessians.
  void descend(Column& x, const Cholesky& factor, const Execution& execution) {
    std::vector<std::pair<Column, Column>> history;  // steps and their changes of slope
    double value = joint(x);
    Column slope = tape_.gradient(x)(random_);
    double decrement = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < 60; ++iteration) {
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
      // The determinant feels the mode's error at first order, so go on while that falls quickly.
      const double earlier = std::exchange(decrement, -slope.dot(step));
      const double enough = decrement < earlier / 100 ? 1e-24 : 1e-19;
      if (!(decrement > enough) || !backtrack(x, value, step, slope)) return;
      const Column before = std::exchange(slope, tape_.gradient(x)(random_));
      if (step.dot(slope - before) > 0) history.emplace_back(step, slope - before);
    }
  }

  bool backtrack(Column& x, double& value, Column& step, const Column& slope) {
    step /= std::max(1.0, step.cwiseAbs().maxCoeff() / 3);
    for (int halving = 0; halving < 30; ++halving, step /= 2) {
      Column trial = x;
      trial(random_) += step;
      if (joint(trial) <= value + 1e-4 * slope.dot(step) + rounding(value)) {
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
