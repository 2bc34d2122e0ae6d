import type { LineAddress } from "../binary-cache/line.ts";
import type { ScanOptions } from "../reading/job.ts";
import type { StoreLocation } from "../tree/store-files.ts";
import type { PackageChecker } from "./check-package.ts";

export interface CheckerSettings {
  location: StoreLocation;
  options: ScanOptions;
  /** The address of the run's `RemoteStore`, if it has one. */
  remote?: LineAddress | undefined;
}

type Checker = Pick<PackageChecker, "check"> & Partial<Pick<PackageChecker, "readAhead">>;

/** One for each thread. */
export async function createChecker({ location, options, remote }: CheckerSettings): Promise<Checker> {
  if (!remote) return new (await import("./check-package.ts")).PackageChecker(location, options);
  return new (await import("./check-remote.ts")).RemoteChecker(location, options, remote);
}
