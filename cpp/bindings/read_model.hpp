// Fills a Model from the named tuples of python/gmacs/core/records.
#pragma once

#include <pybind11/pybind11.h>

#include <cstddef>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "check_model.hpp"

namespace gmacs::bindings {

namespace py = pybind11;

class RecordReader {
 public:
  template <class Item>
  void operator()(const char* name, Item& item) {
    const py::object field = py::getattr(record_, name, py::none());
    require(!field.is_none(), "a record lacks a field that the core needs");
    fill(field, item, *room_);
    ++used_;
  }

  // `room` is how many more bytes may be filled: lists that share their items can describe far
  // more than they hold.
  template <class Item>
  static void fill(const py::handle& source, Item& item, std::size_t& room) {
    if constexpr (std::is_arithmetic_v<Item> || std::is_same_v<Item, std::string>) {
      item = source.cast<Item>();
      if constexpr (std::is_same_v<Item, int>) {
        require(item >= none && item <= 1'000'000'000, "an index or a count is out of range");
      }
    } else {
      if (!py::isinstance<py::tuple>(source)) throw py::type_error("expected a record");
      RecordReader reader(py::reinterpret_borrow<py::tuple>(source), room);
      item.fields(reader);
      require(reader.used_ == reader.record_.size(), "a record has a field that the core lacks");
    }
  }

  template <class Item>
  static void fill(const py::handle& source, std::vector<Item>& items, std::size_t& room) {
    const auto sequence = source.cast<py::sequence>();
    const std::size_t size = sequence.size();
    require(size <= room / sizeof(Item), "the model is too large");
    room -= size * sizeof(Item);
    items.resize(size);
    for (std::size_t i = 0; i < size; ++i) fill(py::object(sequence[i]), items[i], room);
  }

 private:
  RecordReader(py::tuple record, std::size_t& room) : record_(std::move(record)), room_(&room) {}

  py::tuple record_;
  std::size_t* room_;
  std::size_t used_ = 0;
};

inline std::shared_ptr<Model> read_model(const py::tuple& description) {
  auto model = std::make_shared<Model>();
  std::size_t room = 2'000'000'000;
  RecordReader::fill(description, *model, room);
  check_model(*model);
  return model;
}

}  // namespace gmacs::bindings
