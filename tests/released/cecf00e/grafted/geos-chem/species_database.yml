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
C2H5O2:
  Formula: C2H5O2
  FullName: 'C2H5O2'
  Is_Gas: true
  MW_g: 61.06
C2H5O:
  Formula: C2H5O
  FullName: 'C2H5O'
  Is_Gas: true
  MW_g: 45.06
C2H5NO3:
  DD_F0: 1.0
  DD_Hstar: 9.29e-01
  Formula: C2H5NO3
  FullName: 'C2H5NO3'
  Henry_CR: 0.0
  Henry_K0: 9.29e-01
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 91.07
  WD_RetFactor: 0.02
CH3CHO:
  DD_F0: 1.0
  DD_Hstar: 1.51e+01
  Formula: C2H4O
  FullName: 'CH3CHO'
  Henry_CR: 0.0
  Henry_K0: 1.51e+01
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 44.05
  WD_RetFactor: 0.02
CH3CO3:
  Formula: C2H3O3
  FullName: 'CH3CO3'
  Is_Gas: true
  MW_g: 75.04
C2H5OOH:
  DD_F0: 1.0
  DD_Hstar: 3.09e+02
  Formula: C2H6O2
  FullName: 'C2H5OOH'
  Henry_CR: 0.0
  Henry_K0: 3.09e+02
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 62.07
  WD_RetFactor: 0.02
C2H5OH:
  DD_F0: 1.0
  DD_Hstar: 1.54e+02
  Formula: C2H6O
  FullName: 'C2H5OH'
  Henry_CR: 0.0
  Henry_K0: 1.54e+02
  Is_DryDep: true
  Is_Gas: true
  Is_WetDep: true
  MW_g: 46.07
  WD_RetFactor: 0.02
PAN:
  DD_F0: 1.0
  DD_Hstar: 3.04e+00
  Formula: C2H3NO5
  FullName: 'PAN'
  Henry_CR: 0.0
  Henry_K0: 3.04e+00
  Is_DryDep: true
  Is_Gas: true
  Is_WetDep: true
  MW_g: 121.05
  WD_RetFactor: 0.02
CH3CO3H:
  DD_F0: 1.0
  DD_Hstar: 8.40e+02
  Formula: C2H4O3
  FullName: 'CH3CO3H'
  Henry_CR: 0.0
  Henry_K0: 8.40e+02
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 76.05
  WD_RetFactor: 0.02
CH3CO2H:
  DD_F0: 1.0
  DD_Hstar: 4.05e+03
  Formula: C2H4O2
  FullName: 'CH3CO2H'
  Henry_CR: 0.0
  Henry_K0: 4.05e+03
  Is_DryDep: true
  Is_Gas: true
  Is_WetDep: true
  MW_g: 60.05
  WD_RetFactor: 0.02
HCOCH2O2:
  Formula: C2H3O3
  FullName: 'HCOCH2O2'
  Is_Gas: true
  MW_g: 75.04
HCOCH2O:
  Formula: C2H3O2
  FullName: 'HCOCH2O'
  Is_Gas: true
  MW_g: 59.04
C2O2_HCUK615KQ:
  Formula: C2H3O4
  FullName: 'C2O2_HCUK615KQ'
  Is_Gas: true
  MW_g: 91.04
C2O_CPSUQ7CYM:
  Formula: C2H3O3
  FullName: 'C2O_CPSUQ7CYM'
  Is_Gas: true
  MW_g: 75.04
HOCH2CH2O2:
  Formula: C2H5O3
  FullName: 'HOCH2CH2O2'
  Is_Gas: true
  MW_g: 77.06
HOCH2CH2O:
  Formula: C2H5O2
  FullName: 'HOCH2CH2O'
  Is_Gas: true
  MW_g: 61.06
HCOCH2OOH:
  DD_F0: 1.0
  DD_Hstar: 3.00e+04
  Formula: C2H4O3
  FullName: 'HCOCH2OOH'
  Henry_CR: 0.0
  Henry_K0: 3.00e+04
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 76.05
  WD_RetFactor: 0.02
HOCH2CHO:
  DD_F0: 1.0
  DD_Hstar: 4.15e+04
  Formula: C2H4O2
  FullName: 'HOCH2CHO'
  Henry_CR: 0.0
  Henry_K0: 4.15e+04
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 60.05
  WD_RetFactor: 0.02
GLYOX:
  DD_F0: 1.0
  DD_Hstar: 4.15e+05
  Formula: C2H2O2
  FullName: 'GLYOX'
  Henry_CR: 0.0
  Henry_K0: 4.15e+05
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 58.04
  WD_RetFactor: 0.02
HOCH2CO3:
  Formula: C2H3O4
  FullName: 'HOCH2CO3'
  Is_Gas: true
  MW_g: 91.04
C2OOH_HTEIB0B5:
  DD_F0: 1.0
  DD_Hstar: 1.16e+06
  Formula: C2H4O4
  FullName: 'C2OOH_HTEIB0B57'
  Henry_CR: 0.0
  Henry_K0: 1.16e+06
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 92.05
  WD_RetFactor: 0.02
HYETHO2H:
  DD_F0: 1.0
  DD_Hstar: 1.94e+06
  Formula: C2H6O3
  FullName: 'HYETHO2H'
  Henry_CR: 0.0
  Henry_K0: 1.94e+06
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 78.07
  WD_RetFactor: 0.02
PHANX2:
  DD_F0: 1.0
  DD_Hstar: 8.35e+02
  Formula: C2H3NO6
  FullName: 'PHAN'
  Henry_CR: 0.0
  Henry_K0: 8.35e+02
  Is_DryDep: true
  Is_Gas: true
  Is_WetDep: true
  MW_g: 137.05
  WD_RetFactor: 0.02
HOCH2CO3H:
  DD_F0: 1.0
  DD_Hstar: 2.25e+05
  Formula: C2H4O4
  FullName: 'HOCH2CO3H'
  Henry_CR: 0.0
  Henry_K0: 2.25e+05
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 92.05
  WD_RetFactor: 0.02
HCOCO3:
  Formula: C2HO4
  FullName: 'HCOCO3'
  Is_Gas: true
  MW_g: 89.03
HCOCO3H:
  DD_F0: 1.0
  DD_Hstar: 3.20e+06
  Formula: C2H2O4
  FullName: 'HCOCO3H'
  Henry_CR: 0.0
  Henry_K0: 3.20e+06
  Is_DryDep: true
  Is_Gas: true
  Is_Photolysis: true
  Is_WetDep: true
  MW_g: 90.03
  WD_RetFactor: 0.02
