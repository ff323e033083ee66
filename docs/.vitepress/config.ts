import { readFileSync } from 'node:fs';
import { defineConfig } from 'vitepress';

/** Each page goes by its own heading. */
const section = (text: string, folder: string, pages: string) => ({
  text,
  collapsed: false,
  items: pages.split(/\s+/).map((page) => ({
    text: /^# (.*)/.exec(readFileSync(new URL(`../${folder}${page}.md`, import.meta.url), 'utf8'))?.[1] ?? page,
    link: `/${folder}${page}`,
  })),
});

export default defineConfig({
  title: 'radish-sim',
  description: 'Workload simulator and load tester for key-value servers, with the Radish server it targets',
  head: [['link', { rel: 'icon', href: 'data:,' }]],
  // The pages send readers to servers of their own.
  ignoreDeadLinks: 'localhostLinks',
  themeConfig: {
    search: { provider: 'local' },
    outline: [2, 3],
    nav: [
      { text: 'Install', link: '/install' },
      { text: 'Tutorial', link: '/simulator/guide/tutorial' },
      { text: 'Server', link: '/server/guide/running' },
    ],
    sidebar: [
      section('Start', '', 'install simulator/guide/tutorial simulator/guide/troubleshooting simulator/guide/glossary'),
      section(
        'Recipes',
        'simulator/guide/',
        `size-a-cache find-the-capacity compare-servers gate-a-pull-request replay-production
        drill-a-failover soak queues-and-neighbours many-machines from-memtier`,
      ),
      section(
        'Reference',
        'simulator/reference/',
        `commands flags workload default-mix scenarios groups recordings types targets existing-data
        measurement reports gate verification capacity sweep sharding memtier library`,
      ),
      section(
        'The Radish server',
        'server/',
        'guide/running guide/client reference/commands reference/dialects reference/library',
      ),
      section(
        'Internals',
        '',
        'architecture simulator/internals/performance server/internals/performance server/internals/persistence',
      ),
    ],
  },
});
