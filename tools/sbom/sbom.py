# SPDX-License-Identifier: GPL-2.0-only
"""Usage: sbom.py VERSION SCHEMA_DIRECTORY OUTPUT FILE...

Writes a CycloneDX 1.5 list of the built programs and library, the kernel modules, and the Debian
packages that they need, directly or not. It fails if the list does not match the schema.
"""

import functools
import hashlib
import json
import pathlib
import re
import shutil
import subprocess
import sys
import urllib.parse
from typing import Any

import jsonschema

Json = dict[str, Any]

MODULES: dict[str, list[str]] = {
    "urbus.ko": [], "n_cpxb.ko": ["urbus.ko"], "n_modbus.ko": ["urbus.ko"], "rs485_sim.ko": [],
}
# Programs that ours run, which no ELF header names.
RUNS = {"urbus-attach": ["ldattach"]}


def output_of(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, text=True,
                          capture_output=True, env={"PATH": "/usr/bin:/bin"}).stdout


def libraries_of(file: pathlib.Path) -> list[pathlib.Path]:
    """Those that the file itself names, where the loader finds them."""
    needed = re.findall(r"\(NEEDED\).*\[(.*)\]", output_of("readelf", "--dynamic", file))
    if not needed:
        return []
    found = {pathlib.Path(path).name: pathlib.Path(path)
             for path in re.findall(r"(/\S+) \(0x", output_of("ldd", file))}
    return [found[name].resolve() for name in needed]


@functools.cache
def package_of(file: pathlib.Path) -> tuple[str, ...]:
    """Its name, version and architecture. Debian 12 still lists some files outside /usr."""
    for path in str(file), str(file).removeprefix("/usr"):
        try:
            owner = output_of("dpkg-query", "--search", path).splitlines()[-1].split(": ")[0]
        except subprocess.CalledProcessError:
            continue
        return tuple(output_of("dpkg-query", "--show", "--showformat",
                               "${Package} ${Version} ${Architecture}", owner).split())
    sys.exit(f"sbom: no Debian package holds {file}, so its version is not known")


class Inventory:
    def __init__(self, version: str, own_files: list[pathlib.Path]) -> None:
        self.version = version
        self.own_files = own_files
        self.components: dict[str, Json] = {}
        self.needs: dict[str, set[str]] = {}
        self.references: dict[pathlib.Path, str] = {}

    def add(self, reference: str, component: Json) -> None:
        self.components[reference] = {"bom-ref": reference} | component
        self.needs.setdefault(reference, set())

    def add_own(self, name: str, kind: str, licence: str = "GPL-2.0-only") -> None:
        self.add(name, {"type": kind, "name": name, "version": self.version,
                        "licenses": [{"license": {"id": licence}}]})

    def add_own_file(self, file: pathlib.Path) -> str:
        if ".so" in file.suffixes:
            self.add_own(file.name, "library", "LGPL-2.1-or-later")
        else:
            self.add_own(file.name, "application")
        digest = hashlib.sha256(file.read_bytes()).hexdigest()
        self.components[file.name]["hashes"] = [{"alg": "SHA-256", "content": digest}]
        return file.name

    def add_package(self, file: pathlib.Path) -> str:
        name, version, architecture = package_of(file)
        purl = (f"pkg:deb/debian/{urllib.parse.quote(name)}@{urllib.parse.quote(version)}"
                f"?arch={architecture}")
        self.add(purl, {"type": "library" if ".so" in file.suffixes else "application",
                        "name": name, "version": version, "purl": purl})
        return purl

    def add_file(self, file: pathlib.Path) -> str:
        """Adds it and all that it needs. Returns its component's reference."""
        if file not in self.references:
            reference = (self.add_own_file if file in self.own_files else self.add_package)(file)
            self.references[file] = reference
            programs = [pathlib.Path(shutil.which(name, path="/usr/sbin:/sbin") or name).resolve()
                        for name in RUNS.get(file.name, [])]
            needed = {self.add_file(other) for other in libraries_of(file) + programs}
            self.needs[reference] |= needed - {reference}
        return self.references[file]

    def document(self) -> Json:
        for module, needs in MODULES.items():
            self.add_own(module, "device-driver")
            self.needs[module] = set(needs)
        self.needs["urbus-system"] = {self.add_file(file) for file in self.own_files} | set(MODULES)
        return {
            "bomFormat": "CycloneDX",
            "specVersion": "1.5",
            "version": 1,
            "metadata": {"component": {"bom-ref": "urbus-system", "type": "application",
                                       "name": "urbus", "version": self.version}},
            "components": [self.components[reference] for reference in sorted(self.components)],
            "dependencies": [{"ref": reference, "dependsOn": sorted(needs)}
                             for reference, needs in sorted(self.needs.items())],
        }


def validate(document: Json, directory: pathlib.Path) -> None:
    """The schemas refer to each other, and must be found here and not on the network."""
    schemas = {path.name: json.loads(path.read_text("utf-8")) for path in directory.glob("*.json")}
    schema, = (content for name, content in schemas.items() if re.match(r"bom-1\.5\.", name))
    store = {urllib.parse.urljoin(schema["$id"], name): content for name, content in schemas.items()}
    resolver = jsonschema.RefResolver.from_schema(schema, store=store)
    jsonschema.Draft7Validator(schema, resolver=resolver).validate(document)


def main() -> None:
    if len(sys.argv) < 5:
        sys.exit(__doc__)
    version, schemas, output, *files = sys.argv[1:]
    document = Inventory(version, [pathlib.Path(file).resolve() for file in files]).document()
    validate(document, pathlib.Path(schemas))
    pathlib.Path(output).write_text(json.dumps(document, indent=2) + "\n", "utf-8")
    print(f"{output} lists {len(document['components'])} components, and matches the schema")


if __name__ == "__main__":
    main()
