defaults:
  - ttest
  - limma
  - npmle
  - oracle
  - oracle_storey
