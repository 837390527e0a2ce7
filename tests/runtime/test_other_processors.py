"""Kernels for other processors. Each test has a process, as LLVM fails by aborting."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

ENGINES = Path(__file__).parents[1] / "simulation" / "steppers"

FOR_ARM = r"""
import gc, json, re
gc.disable()
from llvmlite import binding
import tcaart
from tcaart.runtime import llvm_functions
from tcaart.numerics import transforms
from tcaart.numerics.convolution import direct, lanes, sparse
from tcaart.numerics.stencils import streaming

code, finish = [], llvm_functions.Function.finish

def noted(function):
    finish(function)
    code.append((type(function).__name__, function.module))
    return function

llvm_functions.Function.finish = noted
for engine in ("direct", "sparse", "fft"):
    tcaart.grow(tcaart.load("labyrinth", {"grid.shape": [24] * 3, "run.engine": engine}))
for solver, walls in [("euler", "periodic"), ("spectral", "periodic"), ("spectral", "zero-flux")]:
    changes = {"grid.shape": [16] * 3, "grid.boundary": walls, "run.solver": solver, "run.steps": 2}
    tcaart.grow(tcaart.load({"model": {"name": "gray-scott"}}, changes))

kernels = direct._count, sparse._stamp, lanes._passes
for kernel in (*kernels, streaming._passes, transforms._multiply):
    compiled, *_ = kernel.overloads.values()
    code.append((kernel.py_func.__name__, compiled.library._get_module_for_linking()))

binding.initialize_all_targets()
binding.initialize_all_asmprinters()
arm = binding.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine(jit=True)
found = []
for name, module in code:
    module = binding.parse_assembly(str(module))
    module.triple, module.data_layout = arm.triple, str(arm.target_data)
    assembly = arm.emit_assembly(module)
    has_vectors = re.search(r"\t[fu]?(add|mul|mla|cvt\w+)\tv\d+\.(16b|8h|4s)", assembly)
    found.append((name, bool(has_vectors)))
print(json.dumps(found))
"""

FOR_AVX_512 = """
import sys
import pytest
from pathlib import Path
from tcaart.runtime import kernel_cache, simd

def digest_of(file, usual=kernel_cache.digest_of):
    return usual(file) + b"wide" * (Path(simd.__file__) in kernel_cache.sources_of(file))

simd.HAS_AVX512, simd.FLOATS, kernel_cache.digest_of = True, 16, digest_of
from tcaart.numerics.convolution import planes
from tcaart.numerics.expressions import compiling

assert (compiling.WIDTH, planes.BLOCK) == (16, 128)
sys.exit(pytest.main(["-n0", "-q", "-p", "no:cacheprovider", *sys.argv[1:]]))
"""


def output_of(script, *arguments):
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_simd_kernels_become_vector_instructions_for_arm():
    binding.initialize_all_targets()
    try:
        binding.Target.from_triple("aarch64-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip("this build of llvmlite has no target for Arm")
    found = json.loads(output_of(FOR_ARM))
    assert {"_Writer", "Code"} < {name for name, _ in found}
    assert [name for name, has_vectors in found if not has_vectors] == []


def test_the_code_for_avx_512_gives_the_plain_results():
    """LLVM splits the wide vectors. Kernels that may hold them are cached under other names."""
    young, diffusion = ENGINES / "test_young.py", ENGINES / "test_diffusion.py"
    tests = [
        f"{young}::test_engines_agree_on_large_kernels[shape0-4-5-1]",
        f"{diffusion}::test_euler_equals_a_plain_loop[periodic-gray-scott-7]",
        f"{diffusion}::test_euler_equals_a_plain_loop[zero-flux-gray-scott-7]",
        f"{diffusion}::test_euler_equals_a_plain_loop[zero-flux-fitzhugh-nagumo-27]",
        f"{diffusion}::test_spectral_equals_a_dense_matrix_exponential[zero-flux-gray-scott]",
        f"{diffusion}::test_the_planned_transform_equals_scipys[False-shape0]",
    ]
    output_of(FOR_AVX_512, *tests)
