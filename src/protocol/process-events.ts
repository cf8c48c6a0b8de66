/** What a child says about its process. The parent hears these events between jobs too. */
export type ProcessEvent =
  | { type: 'signal-handler'; signal: string; isOn: boolean }
  | { type: 'subprocess'; pid: number; running: boolean };
