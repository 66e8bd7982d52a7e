// Attention among the sites of one bin.
import { combinePart } from "../../core/combination";
import { rotate } from "../../core/rotation";
import { dotOf } from "../../core/rows";
import { finishBlock, project, share } from "./block";
import { Block, Rpnt } from "./records";

export function attendAcrossSites(network: Rpnt, block: Block): void {
  const room = network.room;
  const sites = network.sites.length;
  const width = room.tokens.rows;
  const span = width / room.heads;
  for (let site = 0; site < sites; site++) {
    project(room, block, site);
    rotate(room.queries.address(site), width, network.sites[site].turn);
    rotate(room.keys.address(site), width, network.sites[site].turn);
  }
  for (let site = 0; site < sites; site++) {
    for (let start = 0; start < width; start += span) {
      for (let other = 0; other < sites; other++)
        room.shares.set(
          other,
          0,
          dotOf(room.queries.at(start, site), room.keys.at(start, other), span),
        );
      share(room.shares.data, sites);
      combinePart<f32>(room.mixed.at(start), room.shares.data, room.values, 0, sites, start, span);
    }
    finishBlock(room, block, site);
  }
}
