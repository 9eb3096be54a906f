#!/usr/bin/env bash
# Rebuilds the copy of three.js that exported viewers carry, at the version in `three-version`.
set -euo pipefail
target=$(realpath "$(dirname "$0")/../core/export/templates/three")/three.bundle.js.gz
version=$(cat "$(dirname "$0")/three-version")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
npm install --silent "three@$version" esbuild
cat >entry.js <<'JS'
export * from "three";
export { OrbitControls } from "three/addons/controls/OrbitControls.js";
export { EXRLoader } from "three/addons/loaders/EXRLoader.js";
export { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
JS
{
    printf '/*! three.js %s\n\n%s\n*/\n' "$version" "$(cat node_modules/three/LICENSE)"
    npx esbuild entry.js --bundle --minify --format=esm
} | gzip -9n >"$target"
