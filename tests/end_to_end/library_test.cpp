// The installed library, as its users meet it.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

class InstalledLibrary : public ShellTest {
 protected:
  /// Installs in one place and moves to another, so a path that was recorded leads nowhere.
  void SetUp() override {
    SKIP_WITH_SANITIZERS();
    sh(R"sh(for part in library development; do cmake --install "$BUILD" --prefix "$PWD/first" --component $part; done
          mv first prefix; ln -s "$(dirname "$(find prefix -name libarchive_vf.so)")" lib)sh");
    make_small_tree();
  }

  /// Runs ./list_and_count, and perhaps ./pack_and_search, beside grep.
  void expect_right_answers(bool from_cpp) const {
    if (from_cpp) {
      EXPECT_EQ(sh("LD_LIBRARY_PATH=lib ./pack_and_search tree a.vfa 'e.*e.*e' | grep -E '^(a.txt|dir/b.log):'"),
                sh("cd tree; grep -n 'e.*e.*e' a.txt dir/b.log"));
      // The example catches the library's exception.
      expect_refusal("LD_LIBRARY_PATH=lib ./pack_and_search tree a.vfa e", 1, "a.vfa");
    } else {
      sh("vfpack tree -o a.vfa");
    }
    EXPECT_EQ(sh("LD_LIBRARY_PATH=lib ./list_and_count a.vfa 'e.*e.*e'"),
              sh("ls tree; grep -r 'e.*e.*e' tree | wc -l"));
  }
};

TEST_F(InstalledLibrary, ExportsTheListedSymbolsAndNoOthers) {
  sh(R"(readelf -d lib/libarchive_vf.so | grep -F 'soname: [libarchive_vf.so.3]'
        nm -DC --defined-only lib/libarchive_vf.so | grep -v ' A ' | cut -d ' ' -f 3- |
          sed 's/std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >/std::string/g
               s/std::basic_string_view<char, std::char_traits<char> >/std::string_view/g' |
          sort -u | diff "$SOURCE/tests/consumer/exports.txt" -)");
}

TEST_F(InstalledLibrary, ExportsAllThatItsHeadersMark) {
  // The constructors of Archive and File are private.
  EXPECT_EQ(sh(R"(readelf -sW "$BUILD/libarchive_vf/libvfarch_static.a" |
                    awk '$5 == "GLOBAL" && $6 == "DEFAULT" && $7 != "UND" { print $8 }' |
                    grep -vE '^_ZN6vfarch(7Archive|4File)C' | sort)"),
            sh(R"(nm -D --defined-only lib/libarchive_vf.so | sed -n 's/.* T \(.*\)@@.*/\1/p' | sort)"));
}

TEST_F(InstalledLibrary, RunsReleasedCProgramsAndStopsReleasedCppPrograms) {
  sh(R"sh("$SOURCE/tests/consumer/released/run" lib "$(command -v vfpack)")sh");
}

TEST_F(InstalledLibrary, HasEveryEarlierSonameWithEveryVersionOfTheCInterface) {
  sh(R"sh(versions() { readelf -V "$1" | sed -n 's/.*Index:.*Name: \(VFARCH_[0-9]\)/\1/p'; }
        versions lib/libarchive_vf.so | grep . >expected
        present=$(readlink lib/libarchive_vf.so)
        for ((n = 1; n < ${present##*.}; ++n)); do versions lib/libarchive_vf.so.$n | cmp - expected; done)sh");
}

TEST_F(InstalledLibrary, LeavesAnEarlierReleasesLibraryForItsCppPrograms) {
  sh(R"(echo _ZN6vfarch4packE | tee earlier >lib/libarchive_vf.so.2; echo outdated >lib/libarchive_vf.so.1
        touch -d 2020-01-01 lib/libarchive_vf.so.[12]
        cmake --install "$BUILD" --prefix "$PWD/prefix" --component library
        cmp earlier lib/libarchive_vf.so.2; cmp "$BUILD/libarchive_vf/libarchive_vf.so.1" lib/libarchive_vf.so.1)");
}

TEST_F(InstalledLibrary, EachHeaderCompilesAloneAndIncludesNoThirdPartys) {
  EXPECT_EQ(sh("cd prefix/include; echo */*"),
            "vfarch/archive.h vfarch/c.h vfarch/c_writer.h vfarch/error.h vfarch/keys.h vfarch/pack.h vfarch/search.h "
            "vfarch/writer.h\n");
  EXPECT_EQ(run(R"(grep -rh '^ *# *include' prefix/include | grep -vE '<[a-z_]+>|<stdint.h>|"vfarch/[a-z_]+.h"')").out,
            "");
  sh(R"(strict='-fsyntax-only -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -I prefix/include'
        for header in $(ls prefix/include/vfarch); do echo "#include <vfarch/$header>" | c++ -std=c++20 $strict -x c++ -; done
        echo '#include <vfarch/c.h>' | cc -std=c99 -Wstrict-prototypes $strict -x c -)");
}

TEST_F(InstalledLibrary, IsFoundByCMake) {
  sh(R"(cmake -S "$SOURCE/tests/consumer" -B . -G Ninja -DCMAKE_PREFIX_PATH="$PWD/prefix"; ninja)");
  expect_right_answers(true);
}

TEST_F(InstalledLibrary, IsFoundByAProjectWithoutCpp) {
  sh(R"(cmake -S "$SOURCE/tests/consumer" -B . -G Ninja -DCMAKE_PREFIX_PATH="$PWD/prefix" -DCONSUMER_LANGUAGES=C; ninja)");
  expect_right_answers(false);
}

TEST_F(InstalledLibrary, IsFoundByPkgConfig) {
  sh(R"(flags=$(PKG_CONFIG_LIBDIR=$(realpath lib/pkgconfig) pkg-config --cflags --libs 'vfarch >= 0.1')
        c++ -std=c++20 "$SOURCE/docs/examples/pack_and_search.cpp" $flags -o pack_and_search
        cc -std=c99 "$SOURCE/tests/consumer/list_and_count.c" $flags -o list_and_count)");
  expect_right_answers(true);
}

}  // namespace
}  // namespace vfarch::test
