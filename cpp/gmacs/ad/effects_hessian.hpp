// The Hessian of a tape in its random effects: whole if they are few, and otherwise year by year.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "gmacs/ad/elimination.hpp"
#include "gmacs/ad/tape.hpp"

namespace gmacs::ad {

// The Hessian of the Lagrangian in effects and states, and the states' Jacobians: one of each for
// every panel of the plan. A state is measured relative to its value, as its logarithm would be.
struct BandedHessian {
  std::shared_ptr<const Elimination> plan;
  std::vector<Columns> curvatures;
  std::vector<Columns> jacobians;
  Column scales;  // of every variable

  bool finite() const {
    const auto all = [](const std::vector<Columns>& parts) {
      return std::all_of(parts.begin(), parts.end(), [](auto& part) { return part.allFinite(); });
    };
    return all(curvatures) && all(jacobians);
  }

  Column diagonal() const {
    Column found(plan->variables);
    for (std::size_t k = 0; k < curvatures.size(); ++k) {
      const Indices& own = plan->panels[k].own;
      for (std::size_t i = 0; i < own.size(); ++i) found[own[i]] = curvatures[k](i, i);
    }
    return found.head(plan->effects);
  }
};

class EffectsHessian {
 public:
  // Each effect has a year and a set. These only guide the order of work: any give the same result.
  EffectsHessian(Tape& tape, Indices effects, Indices years, Indices sets)
      : tape_(tape),
        effects_(std::move(effects)),
        years_(std::move(years)),
        sets_(std::move(sets)) {
    require(!effects_.empty(), "no random effects");
    for (const int i : effects_) require(i >= 0 && i < tape.inputs(), "no such input");
    require(years_.size() == effects_.size() && sets_.size() == effects_.size(),
            "each random effect needs a year and a set");
  }

  // Chooses the method, once. It may put the effects in another order.
  void prepare(const Column& x, const Execution& execution) {
    if (plan_) return;
    // An input of exactly zero, such as a coefficient at its start, would hide what it multiplies.
    const Column anywhere = (x.array() == 0).select(1e-3 * irregular(x.size()), x);
    const Column& at = std::isfinite(tape_.values(anywhere)[0]) ? anywhere : x;
    states_ = tape_.dependent_states(at, effects_);
    list_blocks();
    if (narrow(states_in_a_year())) {
      probe(at, execution);
      auto plan = std::make_shared<const Elimination>(blocks_);
      if (narrow(std::max(plan->width, plan->colours))) {
        plan_ = std::move(plan);
        return;
      }
    }
    require(effects_.size() <= most_dense,
            "too many random effects are coupled across all years; an analytic catchability or "
            "variance, or a prior on a quantity of many years, does that");
    states_.clear(), blocks_.clear();
    sort_by_dependent_steps(x);
    Block all;
    all.own.resize(effects_.size());
    std::iota(all.own.begin(), all.own.end(), 0);
    plan_ = std::make_shared<const Elimination>(std::vector<Block>{all});
  }

  const Indices& effects() const { return effects_; }
  const std::vector<State>& states() const { return states_; }
  bool by_years() const { return !blocks_.empty(); }

  int width() const { return plan_ ? plan_->width : 0; }

  BandedHessian at(const Column& x, const Execution& execution) {
    if (!by_years())
      return {plan_, {tape_.hessian_block(x, effects_, execution)}, {Columns()}, scales(x)};
    // What is coupled can differ from point to point, as at a kink. So each Hessian is checked, and
    // if it does not explain one more sweep, the neighbours are looked for again.
    while (true) {
      auto [hessian, explained] = by_colours(x, execution);
      if (explained || !hessian.finite() || !probe(x, execution)) return hessian;
      plan_ = std::make_shared<const Elimination>(blocks_);
    }
  }

 private:
  static constexpr std::size_t most_dense = 5000;  // 200 MB a matrix
  static constexpr double unexplained = 1e-7;      // far above rounding error
  static constexpr double unfelt = 1e-10;          // what rounding leaves where two terms cancel
  static constexpr double emptiness = 1e-12;  // the least scale, as a share of a state's largest

  // Numbers between 0.5 and 1.5 that are repeatable and have no pattern.
  static Column irregular(Eigen::Index size) {
    return 1 + Column::LinSpaced(size, 1, static_cast<double>(size)).array().sin() / 2;
  }

  // A whole Hessian takes about half a sweep for each effect, as its early columns are cheap.
  bool narrow(int sweeps) const { return 2 * (sweeps + 1) < static_cast<int>(effects_.size()); }

  int states_in_a_year() const {
    std::map<int, int> counts;
    int most = 0;
    for (const State& state : states_) most = std::max(most, counts[state.year] += state.slot.size);
    return most;
  }

  void list_blocks() {
    std::map<std::pair<int, int>, int> known;
    blocks_.clear(), block_of_.clear();
    const auto join = [&](int block) {
      blocks_[block].own.push_back(static_cast<int>(block_of_.size()));
      block_of_.push_back(block);
    };
    for (std::size_t k = 0; k < effects_.size(); ++k) {
      const auto [entry, added] = known.try_emplace({years_[k], sets_[k]}, blocks_.size());
      if (added) blocks_.push_back({{}, years_[k], false, {}, {}});
      join(entry->second);
    }
    for (const State& state : states_) {
      blocks_.push_back({{}, state.year, true, {}, {}});
      for (int i = 0; i < state.slot.size; ++i) join(static_cast<int>(blocks_.size()) - 1);
    }
  }

  Column scales(const Column& x) {
    Data found(effects_.size(), 1.0);
    for (const State& state : states_) {
      const Column size = tape_.state_at(x, state).cwiseAbs();
      const double least = size.maxCoeff() > 0 ? emptiness * size.maxCoeff() : 1;
      for (const double each : size) found.push_back(each + least);
    }
    return Eigen::Map<const Column>(found.data(), static_cast<Eigen::Index>(found.size()));
  }

  // Moves each block alone, to see which others respond. Says whether it found any that are new.
  bool probe(const Column& x, const Execution& execution) {
    const auto links = [this] {
      std::size_t count = 0;
      for (const Block& block : blocks_) count += block.neighbours.size() + block.dependants.size();
      return count;
    };
    const std::size_t before = links();
    const auto size = static_cast<Eigen::Index>(block_of_.size());
    const Column scale = scales(x);
    const Column moves = irregular(size).cwiseProduct(scale);
    const auto felt = [](double response) { return !(std::abs(response) <= unfelt); };
    const auto move_one = [&](Eigen::Index b, Focused& sweeps) {
      Block& block = blocks_[b];
      Column direction = Column::Zero(size);
      for (const int i : block.own) direction[i] = moves[i];
      const CutProduct found = sweeps.cut_product(effects_, direction);
      for (Eigen::Index i = 0; i < size; ++i) {
        if (felt(found.slopes[i] * scale[i])) block.neighbours.insert(block_of_[i]);
        // A state that is not finite can seem to depend on later ones.
        if (felt(found.arrivals[i] / scale[i]) && block_of_[i] > b)
          block.dependants.insert(block_of_[i]);
      }
    };
    tape_.with_cuts(x, effects_, states_, blocks_.size(), execution, move_one);
    return links() > before;
  }

  // One sweep for each colour, and a last as a check. An element that shares its row and colour
  // with an earlier panel's is what is left once that is subtracted (Powell and Toint, 1979).
  std::pair<BandedHessian, bool> by_colours(const Column& x, const Execution& execution) {
    const Elimination& plan = *plan_;
    BandedHessian hessian{plan_, {}, {}, scales(x)};
    const Column check = irregular(plan.variables);
    Columns slopes(plan.variables, plan.colours + 1);
    Columns arrivals(plan.variables, plan.colours + 1);
    const auto move_colour = [&](Eigen::Index colour, Focused& sweeps) {
      Column direction = check;
      for (int i = 0; colour < plan.colours && i < plan.variables; ++i)
        direction[i] = plan.colour_of[i] == colour ? 1 : 0;
      const CutProduct found = sweeps.cut_product(effects_, direction.cwiseProduct(hessian.scales));
      slopes.col(colour) = found.slopes.cwiseProduct(hessian.scales);
      arrivals.col(colour) = found.arrivals.cwiseQuotient(hessian.scales);
    };
    tape_.with_cuts(x, effects_, states_, plan.colours + 1, execution, move_colour);

    Column terms = Column::Ones(plan.variables);
    for (const Elimination::Panel& panel : plan.panels) {
      const auto own = static_cast<Eigen::Index>(panel.own.size());
      Columns& curvature = hessian.curvatures.emplace_back(own, panel.coupled.size());
      Columns& jacobian = hessian.jacobians.emplace_back(own, panel.sources.size());
      const auto explain = [&](Columns& swept, int row, int column, double element) {
        swept(row, plan.colour_of[column]) -= element;
        swept(row, plan.colours) -= element * check[column];
        terms[row] += std::abs(element);
      };
      for (Eigen::Index j = 0; j < curvature.cols(); ++j) {
        for (Eigen::Index i = 0; i < own; ++i) {
          curvature(i, j) = slopes(panel.own[i], plan.colour_of[panel.coupled[j]]);
          explain(slopes, panel.own[i], panel.coupled[j], curvature(i, j));
          if (j >= own) explain(slopes, panel.coupled[j], panel.own[i], curvature(i, j));
        }
      }
      for (Eigen::Index j = 0; j < jacobian.cols(); ++j) {
        for (Eigen::Index i = 0; i < own; ++i) {
          jacobian(i, j) = arrivals(panel.own[i], plan.colour_of[panel.sources[j]]);
          explain(arrivals, panel.own[i], panel.sources[j], jacobian(i, j));
        }
      }
    }
    const Column left = slopes.col(plan.colours).cwiseAbs() + arrivals.col(plan.colours).cwiseAbs();
    return {std::move(hessian), (left.array() <= unexplained * terms.array()).all()};
  }

  // Puts first the effects on which the fewest vector steps depend, such as the last years'
  // deviations. Column j of the Hessian's upper triangle, and of the root of its inverse, involves
  // only the first j effects, so the early columns then have a small focus and are cheap.
  void sort_by_dependent_steps(const Column& x) {
    std::vector<std::pair<std::size_t, int>> counts;
    counts.reserve(effects_.size());
    for (const int i : effects_) counts.emplace_back(tape_.dependent_steps(x, i), i);
    std::sort(counts.begin(), counts.end());
    for (std::size_t k = 0; k < counts.size(); ++k) effects_[k] = counts[k].second;
  }

  Tape& tape_;
  Indices effects_;
  Indices years_;
  Indices sets_;
  std::vector<State> states_;
  std::vector<Block> blocks_;
  Indices block_of_;  // for each variable
  std::shared_ptr<const Elimination> plan_;
};

}  // namespace gmacs::ad
