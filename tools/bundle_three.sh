#!/usr/bin/env bash
# Rebuilds the copy of three.js that exported viewers carry: `tools/bundle_three.sh [VERSION]`.
set -euo pipefail
target=$(realpath "$(dirname "$0")/../core/export/templates/three")/three.bundle.js.gz
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
npm install --silent "three@${1:-latest}" esbuild
cat >entry.js <<'JS'
export * from "three";
export { OrbitControls } from "three/addons/controls/OrbitControls.js";
export { EXRLoader } from "three/addons/loaders/EXRLoader.js";
export { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
JS
version=$(node -p 'require("./node_modules/three/package.json").version')
{
    printf '/*! three.js %s\n\n%s\n*/\n' "$version" "$(cat node_modules/three/LICENSE)"
    npx esbuild entry.js --bundle --minify --format=esm
} | gzip -9n >"$target"
