#!/bin/sh
# How the files here were made, with the release on the path. aloft.toml, read.fac and toy/ are its inputs.
set -e
scratch=$(mktemp -d)
tropomech generate ethane --protocol mcm-like -o generated.mech
tropomech convert read.fac --voc C3H6 --voc BUT1ENE -o read.mech
tropomech convert toy/geos-chem/fullchem.eqn --voc C2H6 -o host.mech
tropomech reduce mcm-like:heptane --scenarios aloft.toml --targets default,SOA,nitrates --jobs 1 -o "$scratch/r"
cp "$scratch/r/reduced.mech" reduced.mech
tropomech reduce read.mech --lump-precursors --scenarios aloft.toml --jobs 1 -o "$scratch/l"
cp "$scratch/l/reduced.mech" lumped_vocs.mech
sed "s|$scratch/||g" "$scratch/l/report.json" > reduce_report.json
tropomech baseline reduced.mech --scenarios aloft.toml --targets default,SOA,nitrates -o reduced.baseline
tropomech compare read.mech lumped_vocs.mech --scenarios aloft.toml --jobs 1 -o "$scratch/c"
sed "s|$scratch/||g" "$scratch/c/report.json" > compare_report.json
mkdir -p grafted runs
for host in cam-chem/chem_mech.in cmaq/mech_toy.def geos-chem/fullchem.eqn wrf-chem/toy.eqn; do
    model=${host%/*}
    tropomech convert generated.mech --host "toy/$host" -o "$scratch/$model"
    rm "$scratch/$model/host/README.md" "$scratch/$model/host/graft.diff"
    rm -rf "grafted/$model" && cp -r "$scratch/$model/host" "grafted/$model"
    tropomech simulate "grafted/$host" --voc ethane --scenario aloft.toml -o "$scratch/$model.csv"
done
for name in generated read host reduced lumped_vocs; do
    tropomech simulate $name.mech --scenario aloft.toml -o "$scratch/$name.csv"
done
cp "$scratch"/*.csv runs
python ../interface.py > interface.json
