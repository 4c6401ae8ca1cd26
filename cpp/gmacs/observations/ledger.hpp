// The objective's terms, with each observation's part in them.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/processes/schedules.hpp"

namespace gmacs {

template <class T>
struct Term {
  std::vector<T> nll;  // unweighted, for each observation
  std::vector<T> predicted;
  std::vector<T> observed;  // where the model infers it
  std::vector<T> sd;
  std::vector<T> sample_size;  // of compositions, as the likelihood weighs them
  std::vector<T> catchability;
};

template <class T>
class Ledger {
 public:
  // A ledger for reporting also holds the terms that have no weight, and every prediction.
  Ledger(Schedules<T>& schedules, bool reporting)
      : schedules_(schedules), terms_(schedules.model().weights.size()), reporting_(reporting) {}

  bool reporting() const { return reporting_; }
  Term<T>& operator[](int term) { return terms_.at(term); }
  const std::vector<Term<T>>& terms() const { return terms_; }
  T weight(int term) const { return schedules_.value(schedules_.model().weights.at(term)); }
  bool wants(int term) const { return reporting_ || !Structure<T>::is_zero(weight(term)); }

  T objective() const {
    T sum(0);
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const T scale = weight(static_cast<int>(k));
      if (!Structure<T>::is_zero(scale)) sum += scale * total(terms_[k].nll);
    }
    return sum;
  }

 private:
  Schedules<T>& schedules_;
  std::vector<Term<T>> terms_;
  bool reporting_;
};

}  // namespace gmacs
