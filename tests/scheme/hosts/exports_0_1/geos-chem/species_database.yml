NO2:
  Formula: "NO2"
  FullName: "NO2"
  Is_Gas: true
  Is_Photolysis: true
  MW_g: 46.01
NO:
  Formula: "NO"
  FullName: "NO"
  Is_Gas: true
  MW_g: 30.01
O3:
  Formula: "O3"
  FullName: "O3"
  Is_Gas: true
  Is_Photolysis: true
  MW_g: 48.0
OH:
  Formula: "HO"
  FullName: "OH"
  Is_Gas: true
  MW_g: 17.01
CO:
  Formula: "CO"
  FullName: "CO"
  Is_Gas: true
  MW_g: 28.01
HO2:
  Formula: "HO2"
  FullName: "HO2"
  Is_Gas: true
  MW_g: 33.01
HNO3:
  Formula: "HNO3"
  FullName: "HNO3"
  Is_Gas: true
  MW_g: 63.01
  Henry_K0: 1.00e+14
H2O2:
  Formula: "H2O2"
  FullName: "H2O2"
  Is_Gas: true
  MW_g: 34.01
  Henry_K0: 8.30e+04
CH4:
  Formula: "CH4"
  FullName: "CH4"
  Is_Gas: true
  MW_g: 16.04
  Henry_K0: 2.92e-03
MO2:
  Formula: "CH3O2"
  FullName: "CH3O2"
  Is_Gas: true
  MW_g: 47.03
CH2O:
  Formula: "CH2O"
  FullName: "HCHO"
  Is_Gas: true
  Is_Photolysis: true
  MW_g: 30.03
  Henry_K0: 3.24e+03
MP:
  Formula: "CH4O2"
  FullName: "CH3OOH"
  Is_Gas: true
  MW_g: 48.04
  Henry_K0: 4.08e+02
SO2:
  Formula: "O2S"
  FullName: "SO2"
  Is_Gas: true
  MW_g: 64.06
  Henry_K0: 1.00e+05
SO4:
  Formula: "H2O4S"
  FullName: "SA"
  Is_Gas: true
  MW_g: 98.08
C2H4:
  FullName: "C2H4"
  Is_Gas: true
  MW_g: 1.0
EO2:
  FullName: "EO2"
  Is_Gas: true
  MW_g: 1.0
EOOH:
  FullName: "EOOH"
  Is_Gas: true
  MW_g: 1.0
C3H6:
  FullName: "C3H6"
  Is_Gas: true
  MW_g: 1.0
PO2:
  FullName: "PO2"
  Is_Gas: true
  MW_g: 1.0
ALD2:
  FullName: "CH3CHO"
  Is_Gas: true
  MW_g: 1.0
POOH:
  FullName: "POOH"
  Is_Gas: true
  MW_g: 1.0
