/** Where to connect. */
export interface Target {
  readonly host: string;
  readonly port: number;
  /** Whether TLS starts with the connection, rather than after STARTTLS. */
  readonly secure: boolean;
  /** Certificates to trust, as PEM. */
  readonly ca: readonly string[] | undefined;
}

/** All that the protocol needs of a runtime. It reads only when asked, and makes one read and one write at a time. */
export interface Socket {
  /** Settles once it is connected; if the target is secure, by verified TLS. */
  readonly opened: Promise<unknown>;
  /** The next bytes, in an array of their own; `undefined` at the end. */
  read(): Promise<Uint8Array | undefined>;
  /** Settles when the runtime is ready for more. */
  write(bytes: Uint8Array): Promise<void>;
  /** Goes over to TLS, and verifies the certificate for the target's host. */
  startTls(): Promise<unknown>;
  /** Closes it in any state. It never throws, and nothing waits for it. */
  close(): void;
}
