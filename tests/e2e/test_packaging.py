"""storval as others get it: installed, as Debian packages, and through FetchContent."""

import json
import shutil
import subprocess

import pytest
from harness import BIN, ROOT, environment

BUILD = BIN.parent

pytestmark = pytest.mark.skipif(
    b"__asan_init" in (BIN / "storval").read_bytes(), reason="a sanitized build is not for others"
)


def run(*words, cwd=None):
    done = subprocess.run(words, cwd=cwd, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def assert_prices_its_own_example(prefix):
    def price(program, examples):
        answer = run(program, "value", examples / "battery-day.json", "--json", cwd=prefix)
        return json.loads(answer)["indifference_price"]

    installed = price(prefix / "bin/storval", prefix / "share/storval/examples")
    assert installed == price(BIN / "storval", ROOT / "examples")
    assert "storval-server" in run(prefix / "bin/storval-server", "--version")


def test_an_installation_works_outside_the_checkout(tmp_path, server):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    assert_prices_its_own_example(prefix)
    for file in prefix.glob("lib*/**/*.cmake"):
        assert str(ROOT) not in file.read_text()

    examples = prefix / "share/storval/examples/cpp"
    build = tmp_path / "build"
    run("cmake", "-G", "Ninja", "-S", examples, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", build, "--parallel", "1")
    assert run(build / "example-price") == run(BIN / "example-price")
    assert run(build / "example-trade", server.address) == run(
        BIN / "example-trade", server.address
    )


def test_the_debian_packages_hold_what_they_need(tmp_path):
    quickly = ["-D", "CPACK_DEBIAN_COMPRESSION_TYPE=zstd"]
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, *quickly)
    (programs,) = tmp_path.glob("storval_*.deb")
    (libraries,) = tmp_path.glob("libstorval-dev_*.deb")
    depends = run("dpkg-deb", "--field", programs, "Depends")
    assert "libgrpc++" in depends and "tzdata" in depends
    run("dpkg-deb", "--extract", programs, tmp_path / "root")
    assert_prices_its_own_example(tmp_path / "root/usr")
    assert "storval-config.cmake" in run("dpkg-deb", "--contents", libraries)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_a_project_can_fetch_it_from_git(tmp_path):
    shutil.copytree(ROOT / "examples/cpp", tmp_path / "examples")
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(consumer LANGUAGES CXX)
        include(FetchContent)
        set(CMAKE_UNITY_BUILD ON)
        FetchContent_Declare(storval GIT_REPOSITORY {ROOT.as_uri()}
                             GIT_TAG {run("git", "rev-parse", "HEAD", cwd=ROOT).strip()})
        FetchContent_MakeAvailable(storval)
        set(CMAKE_UNITY_BUILD OFF)
        add_subdirectory(examples)
    """)
    build = tmp_path / "build"
    run("cmake", "-G", "Ninja", "-S", tmp_path, "-B", build)
    run("ninja", "-j2", "example-price", cwd=build)
    assert run(build / "examples/example-price") == run(BIN / "example-price")
    assert "storval-server" not in run("ninja", "-t", "targets", "all", cwd=build)
