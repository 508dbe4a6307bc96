import { isMultipart } from "../../tree/content_headers.ts";
import { hasFixedEncoding } from "../../tree/encoding.ts";
import type { Source } from "../../tree/node.ts";
import type { Layout } from "../../tree/plan.ts";
import { planBody, planChildren, planWithHeader } from "../../writer/plan_tree.ts";
import type { Origin } from "../origin.ts";
import { planEditedHeader } from "./verbatim.ts";

/** What a parsed message remembers once its content has moved into a child: its header's bytes. */
export function headerSource(origin: Origin): Source {
  const source: Source = {
    document: origin.document,

    isMessage: origin.isMessage,
    headerOnly: () => source,
    margin: () => undefined,
    readText: () => "",
    defects: () => [], // They went with the content.
    write(node, scope): Layout {
      if (scope.plan.verbatim !== origin.document) return planWithHeader(node, scope, planBody);
      // The old content keeps its bytes under any policy, so the label must cover those.
      const addBody = (): Layout =>
        isMultipart(node) && !hasFixedEncoding(node)
          ? { label: planChildren(node, scope) }
          : planBody(node, scope);
      return planEditedHeader(node, origin, scope, addBody);
    },
  };
  return source;
}
