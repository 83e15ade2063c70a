import { defineJob, Graph } from "lambent";

class Place {
  constructor(
    readonly city: string,
    readonly code: string,
  ) {}
}

const AIRPORTS = [
  "Los Angeles International Airport",
  "Narita International Airport",
  "Singapore Changi Airport",
  "Charles de Gaulle Airport",
  "Toronto Pearson International Airport",
];

const FLIGHTS = [
  { srcId: 1, dstId: 4, attr: "AA1123" },
  { srcId: 2, dstId: 4, attr: "JL5427" },
  { srcId: 3, dstId: 5, attr: "SQ9338" },
  { srcId: 1, dstId: 5, attr: "AA6653" },
  { srcId: 3, dstId: 4, attr: "SQ4521" },
];

/** Airport 1 has no place, and places 6 and 7 have no airport. */
const PLACES = new Map([
  [2, new Place("Tokyo", "NRT")],
  [3, new Place("Singapore", "SIN")],
  [4, new Place("Paris", "CDG")],
  [5, new Place("Toronto", "YYZ")],
  [6, new Place("London", "LHR")],
  [7, new Place("Hong Kong", "HKG")],
]);

/** A graph of flights, and the ways to join a table to its vertices. */
export default defineJob({
  async run(sc) {
    sc.registerClass(Place);
    const graph = Graph.from(
      sc.parallelize(AIRPORTS.map((name, i): [number, string] => [i + 1, name])),
      sc.parallelize(FLIGHTS),
    );
    const places = sc.parallelize(PLACES);
    const unknown = new Place("NA", "NA");

    return {
      flights: await graph.triplets
        .sortBy(({ srcId, dstId }) => [srcId, dstId])
        .map(
          (flight) => `Departs from: ${flight.srcAttr} - Arrives at: ${flight.dstAttr} - Flight Number: ${flight.attr}`,
        )
        .collect(),
      withCity: await graph.joinVertices(places, (_id, name, { city }) => `${name}:${city}`).vertices.collect(),
      withPlace: await graph.outerJoinVertices(places, (_id, name, place) => [name, place]).vertices.collect(),
      withDefault: await graph
        .outerJoinVertices(places, (_id, name, place) => [name, place ?? unknown])
        .vertices.collect(),
      asRecords: await graph
        .outerJoinVertices(places, (_id, name, place) => ({ name, city: place?.city ?? "", code: place?.code ?? "" }))
        .vertices.collect(),
    };
  },
});
