# The inlet H2S triples, twice. In AUTO the analyser just stays on scale. The second time AC1 is left in MAN until
# the analyser is off scale: with PVCLAMP, control can still start and bring it back.
format: 1
controller: controller.yaml
plant: plant.yaml
duration: 480min
steps:
  - {at: 5min, plant: {inlet_h2s: 75000}}
  - {at: 120min, plant: {inlet_h2s: 25000}}
  - {at: 300min, plant: {inlet_h2s: 75000}, write: {AC1.MODE: MAN}}
  - {at: 340min, write: {AC1.MODE: AUTO}}
record: [AC1.PV, AC1.SP, plant.h2s, plant.ratio, FV1.OP, AT1.PVSTS]
expect:
  - {signal: AT1.PVHIFL, to: 20min, reaches: true}
  - {signal: plant.h2s, from: 5min, to: 120min, within: [240, 260], settles: 60min}
  - {signal: AT1.PVSTS, from: 330min, to: 345min, equals: UNCERTN}
  - {signal: AT1.BADPVFL, equals: false}
  - {signal: plant.h2s, from: 340min, within: [240, 260], settles: 110min}
  - {signal: plant.ratio, from: 460min, within: [2.46, 2.49]}   # 2·ln(75000/250)/ln(100) = 2.477
