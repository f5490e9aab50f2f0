NO2:
  Formula: NO2
  Is_Gas: true
  MW_g: 46.0
NO:
  Formula: NO
  Is_Gas: true
  MW_g: 30.0
O3:
  Formula: O3
  Is_Gas: true
  MW_g: 48.0
O1D:
  Formula: O
  Is_Gas: true
  MW_g: 16.0
OH:
  Formula: OH
  Is_Gas: true
  MW_g: 17.0
HO2:
  Formula: HO2
  Is_Gas: true
  MW_g: 33.0
CO:
  Formula: CO
  Is_Gas: true
  MW_g: 28.0
HNO3:
  Formula: HNO3
  Is_Gas: true
  MW_g: 63.0
H2O2:
  Formula: H2O2
  Is_Gas: true
  MW_g: 34.0
CH4:
  Formula: CH4
  Is_Gas: true
  MW_g: 16.0
CH2O:
  Formula: CH2O
  Is_Gas: true
  MW_g: 30.0
MO2:
  Formula: CH3O2
  Is_Gas: true
  MW_g: 47.0
MP:
  Formula: CH3OOH
  Is_Gas: true
  MW_g: 48.0
  Henry_K0: 3.0e+2
  Is_WetDep: true
C2H6:
  Formula: C2H6
  Is_Gas: true
  MW_g: 30.1
ETO2:
  Formula: C2H5O2
  Is_Gas: true
  MW_g: 61.1
NO3:
  Formula: NO3
  Is_Gas: true
  MW_g: 62.0
